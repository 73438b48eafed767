"""Stops a replicate that runs apart from the user's session before it acts outside itself.

Such a replicate must run in that session and in its turn: side by side, two of them would write
one file, and a row posted on a worker would be lost.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session, State
from pystatml.runtime.signals import Signal

#: Python's audit events that change the disk, and how many of their arguments are changed paths.
_CHANGES = {"open": 1, "os.mkdir": 1, "os.remove": 1, "os.rmdir": 1, "os.rename": 2}
_WRITING = os.O_WRONLY | os.O_RDWR


class ReachedOutside(Signal):
    """`capture` does not catch it."""


class IsolatedSession(Session):
    def state(self, kind: type[State]) -> State:
        if not issubclass(kind, Scratch):
            raise ReachedOutside
        return super().state(kind)


#: The temporary files and folders that the running replicate has made; None outside one.
_own_paths: ContextVar[list[str] | None] = ContextVar("own_paths", default=None)


@contextmanager
def own_files_only() -> Iterator[None]:
    """Here only temporary files may be written, and they are removed afterwards."""
    _listen()
    paths: list[str] = []
    token = _own_paths.set(paths)
    try:
        yield
    finally:
        _own_paths.reset(token)
        for path in paths:
            shutil.rmtree(path, ignore_errors=True)


@cache
def _listen() -> None:
    """An audit hook sees every command's files, whichever library writes them."""
    tempfile.gettempdir()  # its first call writes a file, to try the folder out
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if (own := _own_paths.get()) is None:
        return
    if event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
        own.append(os.path.realpath(arguments[0]))
    elif event in _CHANGES and (event != "open" or arguments[2] & _WRITING):
        for path in arguments[: _CHANGES[event]]:
            if not isinstance(path, int) and not _is_private(os.fsdecode(path), own):
                raise ReachedOutside


def _is_private(path: str, own: list[str]) -> bool:
    path = os.path.realpath(path)
    # Python writes compiled modules as it imports them.
    if path == os.path.realpath(os.devnull) or "__pycache__" in path or path.endswith(".pyc"):
        return True
    return any(path == folder or path.startswith(folder + os.sep) for folder in own)
