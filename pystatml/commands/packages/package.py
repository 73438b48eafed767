"""A package, as its .pkg file describes it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from pystatml.commands.packages.sites import Site
from pystatml.data.files.text import decode_noted
from pystatml.errors import StataError
from pystatml.syntax import scan

_PLAIN_NAME = r"\w[\w+-]*(?:\.[\w+-]+)*"
PACKAGE_NAME = re.compile(_PLAIN_NAME, re.ASCII)
# SSC's packages share files across its letters, so a path may go up once.
_SOURCE = re.compile(rf"(?:\.\.?/)?(?:{_PLAIN_NAME}/)*{_PLAIN_NAME}", re.ASCII)
_DEVICES = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)
_INSTALLED = {
    ".ado", ".hlp", ".sthlp", ".ihlp", ".mata", ".mlib", ".mo", ".class", ".dlg", ".idlg", ".mnu",
    ".key", ".maint", ".scheme", ".style", ".stbcal",
}  # fmt: skip
_COMPILED = {".plugin", ".dll", ".so", ".dylib", ".jar"}


@dataclass
class Package:
    name: str
    site: Site
    description: list[str] = field(default_factory=list)
    #: Each file's name, with its path from the site: those for PLUS, and examples and data.
    programs: dict[str, str] = field(default_factory=dict)
    ancillary: dict[str, str] = field(default_factory=dict)
    has_plugin: bool = False

    @staticmethod
    def read(site: Site, name: str, caution: Callable[[str], None]) -> Package:
        name = name.removesuffix(".pkg")
        if not PACKAGE_NAME.fullmatch(name):
            raise StataError(198, f"{name} is not the name of a package")
        package, file = Package(name, site), f"{name}.pkg"
        for line in decode_noted(site.read(file), file, caution).splitlines():
            code, text = [*line.split(None, 1), "", ""][:2]
            if code == "e":
                break
            package._take(code, text.strip())
        package._install_sources()
        if not (package.programs or package.ancillary or package.has_plugin):
            raise StataError(610, f"{site.locate(name)}.pkg lists no files")
        return package

    def _take(self, code: str, text: str) -> None:
        if code == "d":
            self.description.append(text)
        elif code in ("g", "G", "h"):
            self.has_plugin = True
        elif code in ("f", "F"):
            source = (scan.list_items(text) or [""])[0].replace("\\", "/")
            path = PurePosixPath(source)
            if not _SOURCE.fullmatch(source) or _DEVICES.match(path.name):
                raise StataError(610, f"{self.name}.pkg lists {source}, which is no safe file name")
            if path.suffix.lower() in _COMPILED:
                self.has_plugin = True
            elif code == "F" or path.suffix.lower() in _INSTALLED:
                self.programs[path.name] = source
            else:
                self.ancillary[path.name] = source

    def _install_sources(self) -> None:
        """NAME.do is what compiled NAME.mo."""
        for name in self.with_suffix(".mo"):
            if source := self.ancillary.get(do_file := f"{name.removesuffix('.mo')}.do"):
                self.programs[do_file] = source

    def with_suffix(self, *suffixes: str) -> list[str]:
        return [name for name in self.programs if name.endswith(suffixes)]

    @property
    def compiled_without_source(self) -> list[str]:
        if self.with_suffix(".mata", "_source.hlp", "_source.sthlp"):
            return []
        compiled = self.with_suffix(".mo", ".mlib")
        return [name for name in compiled if f"{name.rpartition('.')[0]}.do" not in self.programs]

    def contents(self, files: dict[str, str]) -> dict[str, bytes]:
        return {name: self.site.read(source) for name, source in files.items()}
