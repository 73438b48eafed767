"""Finds the file behind `webuse NAME`, `sysuse NAME` or a URL."""

from __future__ import annotations

import os
import re
import sys
import time
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from pystatml.data.files.bundled import BUNDLED
from pystatml.errors import StataError

DEFAULT_BASE = "https://www.stata-press.com/data/r18/"


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def example_path(name: str, base: str = DEFAULT_BASE, notes: list[str] | None = None) -> Path:
    """The example data set of this name, which is fetched from `base` as a last resort.

    Stata's own examples never change, so any copy of one will do, and needs no note.
    """
    url = with_extension(f"{base.rstrip('/')}/{name}", ".dta")
    if base.rstrip("/") != DEFAULT_BASE.rstrip("/"):
        return url_path(url, notes)
    copy = local_path(file_name(url)) or cached_path(url)
    return copy if os.path.isfile(copy) else url_path(url, notes)


def with_extension(url: str, extension: str) -> str:
    """As for a file, unless the URL has a query or ends in a slash, and so names no file."""
    is_bare = not (PurePosixPath(file_name(url)).suffix or re.search("[?#]|/$", url))
    return url + extension if is_bare and file_name(url) else url


def url_path(url: str, notes: list[str] | None = None) -> Path:
    """A file of the URL's name that is bundled or in PYSTATML_DATA, or else a new download.

    The last download serves where the server cannot be reached. Any stand-in adds to `notes`.
    """
    notes = [] if notes is None else notes
    name = file_name(url)
    if found := local_path(name):
        which = f"the bundled {name}" if found.parent == BUNDLED else f"{found} of PYSTATML_DATA"
        notes.append(f"{which} was used; nothing was downloaded")
        return found
    from pystatml.data.files.download import NO_SUCH_FILE, download

    path = cached_path(url)
    try:
        download(url, name, path)
    except StataError as error:
        if error.rc == NO_SUCH_FILE or not os.path.isfile(path):
            raise
        fetched = time.strftime("%Y-%m-%d %H:%M", time.localtime(path.stat().st_mtime))
        notes.append(f"{error.message}; the copy of {url} cached on {fetched} was used")
    return path


def cached_path(url: str) -> Path:
    import hashlib

    digest = hashlib.sha256(url.encode(errors="replace")).hexdigest()[:16]
    safe_name = re.sub(r"[^\w.-]", "_", file_name(url), flags=re.ASCII)[-80:]
    return cache_folder() / f"{digest}-{safe_name}"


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


def file_name(url: str) -> str:
    """The last part of the URL's path."""
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = None
    if not (parts and parts.hostname and is_url(url)):
        raise StataError(632, f"web filename {url} not supported", "It should be an http(s) URL.")
    return PurePosixPath(unquote(parts.path).replace("\\", "/")).name
