"""Finds the file behind `webuse NAME`, `sysuse NAME` or a URL."""

from __future__ import annotations

import os
import sys
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from pystatml.errors import StataError

DEFAULT_BASE = "https://www.stata-press.com/data/r18/"
BUNDLED = Path(__file__).parent.parent / "bundled"


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.dta"))


def example_path(name: str, base: str = DEFAULT_BASE) -> Path:
    """The example data set of this name, which is fetched from `base` as a last resort."""
    file_name = name if PurePosixPath(name).suffix else f"{name}.dta"
    return url_path(f"{base.rstrip('/')}/{file_name}")


def url_path(url: str) -> Path:
    """A file of the URL's name that is bundled or in PYSTATML_DATA, or else a cached download."""
    name = _file_name(url)
    if found := local_path(name):
        return found
    from pystatml.data.files.download import cached_download

    return cached_download(url, name, cache_folder())


def local_path(name: str) -> Path | None:
    """The file of this name that is bundled or in PYSTATML_DATA."""
    folders = filter(None, os.environ.get("PYSTATML_DATA", "").split(os.pathsep))
    paths = (Path(os.path.expanduser(folder), name) for folder in (str(BUNDLED), *folders))
    return next(filter(os.path.isfile, paths), None)


def cache_folder() -> Path:
    if chosen := os.environ.get("PYSTATML_CACHE"):
        return Path(os.path.expanduser(chosen))
    if sys.platform == "win32":
        root = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        root = "~/Library/Caches"
    else:
        root = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(root), "pystata-ml")


def _file_name(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = None
    if not (parts and parts.hostname and is_url(url)):
        raise StataError(632, f"web filename {url} not supported", "It should be an http(s) URL.")
    return PurePosixPath(unquote(parts.path).replace("\\", "/")).name
