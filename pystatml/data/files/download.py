"""Fetches a URL into the cache. Only a whole file of the expected kind is ever kept."""

from __future__ import annotations

import os
import re
import socket
import sys
import time
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, build_opener

from pystatml.data.files.atomic import writing
from pystatml.data.files.dta.cursor import Cursor
from pystatml.data.files.dta.layout import Layout
from pystatml.data.files.opening import cannot_open, reading, reason_of
from pystatml.errors import StataError
from pystatml.version import VERSION

LONGEST_SILENCE = 30.0
LONGEST_DOWNLOAD = 1800.0
NO_SUCH_FILE = 601
_BLOCK_BYTES = 2**16
_NOT_DATA = (".htm", ".html", ".xml", ".svg", ".json")
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body|\?xml|!--)", re.I)
_JSON_ERROR = re.compile(rb'\s*\{\s*"(errors?|message|detail|status|code)"\s*:', re.I)


def download(url: str, name: str, path: Path) -> None:
    """`path` is in the cache, and stays as it was if anything fails."""
    if os.environ.get("PYSTATML_OFFLINE") == "1":
        raise StataError(677, "PYSTATML_OFFLINE forbids downloads", _offline_advice(name))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        hint = f"{reason_of(error)} Set PYSTATML_CACHE to a folder for downloads."
        raise cannot_open(path.parent, hint) from None
    with writing(path, replace=True) as file:
        file.writelines(_blocks(url, name))
        file.flush()
        if not name.lower().endswith(_NOT_DATA):
            _check_content(file.name, url, name)


def _blocks(url: str, name: str) -> Iterator[bytes]:
    deadline = time.monotonic() + LONGEST_DOWNLOAD
    try:
        address = quote(url, safe="%/:?#[]@!$&'()*+,;=")
        request = Request(address, headers={"User-Agent": f"pystata-ml/{VERSION}"})
        with build_opener().open(request, timeout=LONGEST_SILENCE) as response:
            while block := response.read1(_BLOCK_BYTES):
                if time.monotonic() > deadline:
                    raise TimeoutError
                yield block
            if getattr(response, "length", 0):
                raise HTTPException("The transfer broke off")
    except (OSError, HTTPException, ValueError) as error:
        rc, message, reason = _diagnosis(error, url)
        raise StataError(rc, message, f"{reason}\n{_offline_advice(name)}") from None


def _diagnosis(error: Exception, url: str) -> tuple[int, str, str]:
    if isinstance(error, HTTPError):
        error.close()
        answer = f"The server answered {error.code} for {url}."
        if error.code in (404, 410):
            return NO_SUCH_FILE, f"file {url} not found", answer
        if error.code < 400:
            answer = f"{url} is redirected in a circle, or to an address that cannot be fetched."
        return 679, "unexpected web error", answer
    cause = getattr(error, "reason", error)
    if isinstance(cause, socket.gaierror):
        return 631, "host not found", f"{url} could not be reached."
    if isinstance(cause, TimeoutError):
        return 2, "connection timed out", f"{url} took too long."
    if sys.platform == "darwin" and "CERTIFICATE_VERIFY_FAILED" in str(cause):
        cure = 'A Python from python.org trusts no server until you run its "Install Certificates".'
        return 677, "remote connection failed", f"{url}: {reason_of(cause)} {cure}"
    if isinstance(cause, HTTPException):
        return 679, "unexpected web error", f"{url} did not arrive whole."
    return 677, "remote connection failed", f"{url}: {reason_of(cause)}"


def _check_content(draft: str, url: str, name: str) -> None:
    """Proxies and login portals answer with a page of their own, and call it a success."""
    with reading(draft) as file:
        start = file.read(512)
        if reason := _instead_of_data(start):
            hint = f"{url} gave {reason}\n{_offline_advice(name)}"
            raise StataError(679, "unexpected web error", hint)
        if name.lower().endswith(".dta") or start.startswith(b"<stata_dta>"):
            Layout(Cursor(file, url))


def _instead_of_data(start: bytes) -> str:
    if _JSON_ERROR.match(start):
        return f"a message in place of data: {start[:200]!r}"
    if _WEB_PAGE.match(start):
        return "a web page in place of data."
    return "" if start else "nothing in place of data."


def _offline_advice(name: str) -> str:
    return f"To work offline, put {name or 'the file'} in a folder named in PYSTATML_DATA."


def fetched(url: str, patience: float) -> bytes:
    """A small file's bytes. It fails if none have come within `patience` seconds.

    A thread does the waiting, since a socket's own timeout does not cover the lookup of its host.
    """
    arrivals: SimpleQueue[bytes | StataError] = SimpleQueue()

    def receive() -> None:
        try:
            for block in _blocks(url, ""):
                arrivals.put(block)
            arrivals.put(b"")
        except StataError as error:
            arrivals.put(StataError(error.rc, error.message, error.hint.partition("\n")[0]))

    Thread(target=receive, daemon=True).start()
    content = bytearray()
    try:
        while block := arrivals.get(timeout=2 * LONGEST_SILENCE if content else patience):
            if isinstance(block, StataError):
                raise block
            content += block
    except Empty:
        raise StataError(*_diagnosis(TimeoutError(), url)) from None
    if _WEB_PAGE.match(content) and not url.endswith((".htm", ".html", ".xml")):
        raise StataError(
            679, "unexpected web error", f"{url} gave a web page in place of the file."
        )
    return bytes(content)
