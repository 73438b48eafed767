"""Opens a file for reading, with Stata's errors."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeAlias, cast

from pystatml.errors import StataError

FilePath: TypeAlias = str | os.PathLike[str]

_GZIP_MARK = b"\x1f\x8b"
_MOST_UNPACKED_IN_MEMORY = 2**26


def cannot_open(path: FilePath, reason: str) -> StataError:
    return StataError(603, f"file {path} could not be opened", reason)


def reason_of(error: Exception) -> str:
    """The operating system's explanation, as a sentence."""
    return f"{getattr(error, 'strerror', None) or error}."


@contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that can seek, even if the path names a pipe."""
    with _opened(path) as file:
        try:
            yield file if file.seekable() else io.BytesIO(file.read())
        except OSError as error:
            raise StataError(692, f"I/O error reading {path}", reason_of(error)) from None


@contextmanager
def reading_uncompressed(path: FilePath) -> Iterator[BinaryIO]:
    """As `reading`. What was compressed with gzip is unpacked, on disk if it is large."""
    with reading(path) as file:
        is_compressed = file.read(len(_GZIP_MARK)) == _GZIP_MARK
        file.seek(0)
        if not is_compressed:
            yield file
            return
        import gzip
        import shutil
        import tempfile
        import zlib

        with tempfile.SpooledTemporaryFile(_MOST_UNPACKED_IN_MEMORY) as unpacked:
            try:
                shutil.copyfileobj(gzip.GzipFile(fileobj=file), unpacked)
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise StataError(688, f"file {path} is corrupt", f"gzip: {error}.") from None
            unpacked.seek(0)
            yield cast(BinaryIO, unpacked)


def read_bytes(path: FilePath) -> bytes:
    with reading(path) as file:
        return file.read()


def _opened(path: FilePath) -> BinaryIO:
    try:
        return open(path, "rb")
    except (FileNotFoundError, NotADirectoryError):
        raise StataError(601, f"file {path} not found") from None
    except (OSError, ValueError) as error:
        raise cannot_open(path, reason_of(error)) from None
