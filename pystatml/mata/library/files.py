"""Text files and their names."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

from pystatml.data.files.appending import encoding_to_append
from pystatml.data.files.text import read_noted
from pystatml.mata.errors import MataError, lacking
from pystatml.mata.library.registry import builtin, row_of
from pystatml.mata.values import VOID, Value
from pystatml.numerics.arrays import Column
from pystatml.runtime import interpreter
from pystatml.runtime.ado_files import on_adopath
from pystatml.syntax.scan import quoted

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace


@dataclass
class _File:
    """What is written goes to the disk at once, so a file that is never closed loses nothing."""

    path: Path
    #: None if it is open for writing.
    unread: list[str] | None = None
    encoding: str = "utf-8"


@dataclass
class _Open:
    files: dict[int, _File] = field(default_factory=dict)


def _path(workspace: Workspace, name: str) -> Path:
    return workspace.session.path(quoted(name))


def _lines(workspace: Workspace, path: Path) -> list[str]:
    if not path.is_file():
        raise MataError(601, "file not found", f"There is no file {path}.")
    text = read_noted(path, workspace.session.out.caution)
    return text.removesuffix("\n").split("\n") if text else []


@builtin("fopen", "s s n?", scoped=True)
def open_file(workspace: Workspace, name: str, mode: str, _: float = 0) -> int:
    path, files = _path(workspace, name), workspace.session.state(_Open).files
    if mode == "w" and path.exists():
        raise MataError(602, "file already exists", f"Remove {name} first, with unlink().")
    if mode not in ("r", "w", "a", "rw"):
        raise MataError(3300)
    if mode == "rw" and path.exists() and path.stat().st_size:
        raise lacking('file mode "rw" on a file that has contents')
    if mode != "r":
        try:
            path.touch()
        except OSError as error:
            raise MataError(603, "file could not be opened", f"{error.strerror}: {path}.") from None
    handle = min(set(range(len(files) + 1)) - set(files))
    if mode == "r":
        files[handle] = _File(path, _lines(workspace, path)[::-1])
    else:
        files[handle] = _File(path, encoding=encoding_to_append(path))
    return handle


@builtin("_fopen", "s s n?", scoped=True)
def try_to_open(workspace: Workspace, name: str, mode: str, _: float = 0) -> int:
    try:
        return open_file(workspace, name, mode)
    except MataError as error:
        return -error.rc


def _file(workspace: Workspace, handle: int) -> _File:
    if not (file := workspace.session.state(_Open).files.get(handle)):
        raise MataError(3601)
    return file


@builtin("fclose", "i", scoped=True)
def close_file(workspace: Workspace, handle: int) -> None:
    _file(workspace, handle)
    del workspace.session.state(_Open).files[handle]


@builtin("fget", "i", scoped=True)
def next_line(workspace: Workspace, handle: int) -> Value:
    if (unread := _file(workspace, handle).unread) is None:
        raise MataError(3622, "attempt to read write-only file")
    return unread.pop() if unread else VOID.astype(object)


@builtin("fwrite", "i s", scoped=True)
def write(workspace: Workspace, handle: int, text: str) -> None:
    if (file := _file(workspace, handle)).unread is not None:
        raise MataError(3621, "attempt to write read-only file")
    with file.path.open("a", encoding=file.encoding, newline="") as stream:
        stream.write(text)


builtin("fput", "i s", scoped=True)(lambda w, handle, line: write(w, handle, line + "\n"))
builtin("cat", "s", scoped=True)(lambda w, name: row_of(_lines(w, _path(w, name))).T)
builtin("fileexists", "s", scoped=True)(lambda w, name: bool(name) and _path(w, name).is_file())
builtin("direxists", "s", scoped=True)(lambda w, name: _path(w, name or ".").is_dir())
builtin("unlink", "s", scoped=True)(lambda w, name: _path(w, name).unlink(missing_ok=True))
builtin("findfile", "s", scoped=True)(lambda w, name: str(on_adopath(w.session, name) or ""))
builtin("pwd", "", scoped=True)(lambda w: os.path.join(w.session.directory, ""))
builtin("pathjoin", "s s")(os.path.join)
builtin("pathbasename", "s")(os.path.basename)
builtin("pathsuffix", "s")(lambda name: os.path.splitext(name)[1])
builtin("pathrmsuffix", "s")(lambda name: os.path.splitext(name)[0])
builtin("pathisabs", "s")(os.path.isabs)
builtin("pathisurl", "s")(lambda name: "://" in name)


@builtin("dir", "s s s n?", scoped=True)
def listing(
    workspace: Workspace, folder: str, kind: str, pattern: str, is_whole: float = 0
) -> Column:
    if kind not in ("files", "dirs", "other"):
        raise MataError(3300)
    path = _path(workspace, folder or ".")
    entries = sorted(path.iterdir(), key=str) if path.is_dir() else []
    names = [
        os.path.join(folder, entry.name) if is_whole else entry.name
        for entry in entries
        if fnmatchcase(entry.name, pattern)
        and kind == ("files" if entry.is_file() else "dirs" if entry.is_dir() else "other")
    ]
    return row_of(names).T


@builtin("st_tempfilename", "", scoped=True)
def temporary_file(workspace: Workspace) -> str:
    session = workspace.session
    interpreter.execute(session, "tempfile _mata")
    return session.locals.pop("_mata")
