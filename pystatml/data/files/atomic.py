"""Writes files so that they appear whole or not at all."""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from pystatml.data.files.opening import FilePath, cannot_open, reason_of
from pystatml.errors import StataError

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_DESCRIPTOR_PATH = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PAUSES = (0.01, 0.05, 0.2, 0.75, 2.0)  # seconds


@contextmanager
def writing(path: FilePath, *, replace: bool) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without error.

    Devices and pipes are written directly. A closed pipe stays a BrokenPipeError, so that the
    caller can end quietly.
    """
    try:
        with _opened_stream(path) or _replacing(path, replace) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        cure = " Free some space or write elsewhere." if error.errno in _NO_ROOM else ""
        raise StataError(693, f"I/O error writing {path}", reason_of(error) + cure) from None


def write_text(path: FilePath, text: str, *, replace: bool) -> None:
    with writing(path, replace=replace) as file:
        file.write(text.encode(errors="replace"))


def require_writable(path: FilePath) -> None:
    """Fail now as `writing` would after long work, but leave the file as it is."""
    if os.path.isdir(path):
        raise cannot_open(path, "It is a folder.")
    if os.path.isfile(path) or not os.path.exists(path):
        _check_may_write(path, replace=True)
        _, draft, file = _create_draft(path)
        file.close()
        os.unlink(draft)


def _opened_stream(path: FilePath) -> BinaryIO | None:
    """The device, pipe or open descriptor that the path names, if it names one."""
    name = os.fspath(path)
    numbered = _DESCRIPTOR_PATH.fullmatch(name)
    descriptor = int(numbered[1]) if numbered else _STANDARD_STREAMS.get(name)
    if descriptor is None and (os.path.isfile(name) or not os.path.exists(name)):
        return None
    sys.stdout.flush()
    try:
        # A duplicate shares its position with the shell's redirection; opening anew would not.
        return open(name if descriptor is None else os.dup(descriptor), "wb")
    except OSError as error:
        raise cannot_open(path, reason_of(error)) from None


@contextmanager
def _replacing(path: FilePath, replace: bool) -> Iterator[BinaryIO]:
    _check_may_write(path, replace)
    target, draft, file = _create_draft(path)
    try:
        with file:
            with suppress(OSError):  # there is no old file, or no permissions on this disk
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        _check_may_write(path, replace)  # another job may have made the file meanwhile
        _rename(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)


def _rename(draft: str, target: str) -> None:
    """Windows replaces no open file, and virus scanners and Dropbox open each new one briefly."""
    if sys.platform != "win32":
        return os.replace(draft, target)
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            return os.replace(draft, target)
    raise OSError("It may be open in another program, such as Excel. Close it there")


def _check_may_write(path: FilePath, replace: bool) -> None:
    if not os.path.exists(path):
        return
    if not replace:
        raise StataError(602, f"file {path} already exists", "Add the option replace.")
    if not os.access(path, os.W_OK):
        raise StataError(608, f"file {path} is read-only; cannot be modified or erased")


def _create_draft(path: FilePath) -> tuple[str, str, BinaryIO]:
    """The real path behind any links, and a new file beside it, since renaming needs one disk."""
    try:
        target = os.path.realpath(path)
        folder, name = os.path.split(target)
        draft = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
        return target, draft, open(draft, "xb")
    except FileNotFoundError:
        folder = os.path.dirname(path) or os.curdir
        raise cannot_open(path, f"The folder {folder} does not exist.") from None
    except (OSError, ValueError) as error:
        raise cannot_open(path, reason_of(error)) from None
