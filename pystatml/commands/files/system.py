"""Commands that erase, copy and list files and folders."""

from __future__ import annotations

import shutil
import time
from pathlib import Path

from pystatml.commands.files import paths
from pystatml.data.files.atomic import writing
from pystatml.data.files.locate import file_name, is_url
from pystatml.data.files.opening import reading, reason_of
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, TextAndOptions, declares

_MKDIR = TextAndOptions()
_COPY = TextAndOptions("REPLACE")
_DIR = TextAndOptions("Wide")


@declares(FREE_TEXT)
def erase(session: Session, call: Call) -> None:
    """Remove a file. Its extension must be given.

    Syntax:
        erase filename
    Example:
        save scratch
        erase scratch.dta
    """
    path = paths.local_path(session, call.text)
    try:
        path.unlink()
    except FileNotFoundError:
        raise StataError(601, f"file {path} not found") from None
    except OSError as error:
        raise StataError(693, f"could not erase {path}", reason_of(error)) from None


@declares(_MKDIR)
def mkdir(session: Session, call: Call) -> None:
    """Create a folder.

    Syntax:
        mkdir name
    Example:
        capture mkdir results
    """
    name, _ = _MKDIR.parse(call.text)
    path = paths.local_path(session, name)
    try:
        path.mkdir()
    except OSError as error:
        raise StataError(693, f"could not create directory {path}", reason_of(error)) from None


@declares(FREE_TEXT)
def rmdir(session: Session, call: Call) -> None:
    """Remove an empty folder.

    Syntax:
        rmdir name
    Example:
        mkdir scratch
        rmdir scratch
    """
    path = paths.local_path(session, call.text)
    try:
        path.rmdir()
    except OSError as error:
        raise StataError(693, f"could not remove directory {path}", reason_of(error)) from None


@declares(_COPY)
def copy(session: Session, call: Call) -> None:
    """Copy a file, or the file at a URL, to a file or into a folder.

    Syntax:
        copy from to [, replace]
    Example:
        save panel, replace
        copy panel.dta backup.dta, replace
    """
    text, options = _COPY.parse(call.text)
    names = scan.words(text)
    if len(names) != 2:
        raise invalid_syntax("Write copy FROM TO, and put a name with blanks in quotes.")
    if (folder := paths.local_path(session, names[1])).is_dir():
        origin = scan.unquote(names[0])
        name = file_name(origin) if is_url(origin) else session.path(names[0]).name
        names[1] = scan.quoted(str(folder / name))
    with reading(paths.source_path(session, names[0])) as source:
        target = paths.target_path(session, names[1], "", options)
        # The source may be the target, which Windows replaces only once it is closed.
        with writing(target, replace="replace" in options) as file, source:
            shutil.copyfileobj(source, file)


@declares(_DIR)
def directory(session: Session, call: Call) -> None:
    """List files with their sizes and dates.

    Syntax:
        dir [pattern] [, wide]
    Example:
        save panel, replace
        dir *.dta
    """
    text, options = _DIR.parse(call.text)
    is_wide = "wide" in options
    path = paths.local_path(session, text or ".")
    found = sorted(path.iterdir() if path.is_dir() else path.parent.glob(path.name))
    if not found and not path.is_dir():
        raise StataError(601, f"file {path} not found")
    if is_wide:
        session.out.line("  ".join(each.name for each in found))
    else:
        session.out.lines(map(_entry, found))


def _entry(path: Path) -> str:
    status = path.lstat()
    size = "<dir>" if path.is_dir() else f"{status.st_size / 1024:.1f}k"
    changed = time.strftime("%m/%d/%y %H:%M", time.localtime(status.st_mtime))
    return f"{size:>9}  {changed}  {path.name}"
