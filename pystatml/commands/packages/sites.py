"""Where packages come from: a folder or a URL, such as that of the SSC archive."""

from __future__ import annotations

import os
import posixpath
import re
from dataclasses import dataclass

from pystatml.data.files.opening import read_bytes
from pystatml.errors import StataError
from pystatml.runtime.ado_files import subfolder_of
from pystatml.runtime.session import Session
from pystatml.syntax.scan import quoted

SSC = "http://fmwww.bc.edu/repec/bocode"
#: Seconds to wait for a site's first answer, and for the files of one that has answered.
FIRST_PATIENCE, LATER_PATIENCE = 5.0, 30.0

_URL = re.compile(r"(https?://[^/]+)(.*)", re.IGNORECASE)
_ON_SSC = re.compile(r"https?://fmwww\.bc\.edu/repec/bocode(?=/|$)", re.IGNORECASE)
_NO_CONNECTION = (2, 631, 677)


class _Hosts(dict[str, StataError | None]):
    """Why a host could not be reached, so that only one command waits for it; None if it was."""


@dataclass(frozen=True)
class Site:
    """A folder of .pkg files."""

    session: Session
    address: str

    @staticmethod
    def named(session: Session, address: str) -> Site:
        """PYSTATML_SSC stands for the archive also where a script spells its address out."""
        if found := _ON_SSC.match(address):
            archive = os.environ.get("PYSTATML_SSC") or SSC
            address = archive.rstrip("/") + address[found.end() :].lower()
        if not _URL.match(address):
            address = session.path(quoted(address.removeprefix("file://"))).as_posix()
        return Site(session, address.rstrip("/"))

    @staticmethod
    def of_ssc(session: Session, name: str) -> Site:
        return Site.named(session, f"{SSC}/{subfolder_of(name)}")

    def locate(self, relative: str) -> str:
        if url := _URL.fullmatch(self.address):
            return url[1] + posixpath.normpath(f"{url[2]}/{relative}")
        return posixpath.normpath(f"{self.address}/{relative}")

    def read(self, relative: str) -> bytes:
        address = self.locate(relative)
        if not (url := _URL.match(address)):
            return read_bytes(address)
        from pystatml.data.files.download import fetched

        hosts, host = self.session.state(_Hosts), url[1]
        if failure := hosts.get(host):
            raise StataError(failure.rc, failure.message, failure.hint)
        try:
            content = fetched(address, LATER_PATIENCE if host in hosts else FIRST_PATIENCE)
        except StataError as error:
            if error.rc in _NO_CONNECTION and not self.session.at_prompt:
                hosts[host] = error
            raise
        hosts[host] = None
        return content
