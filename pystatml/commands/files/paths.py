"""What the commands that read and write files share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from pystatml.data.dataset import Dataset
from pystatml.data.files.dta import read_dta
from pystatml.data.files.imported import Imported
from pystatml.data.files.locate import BUNDLED, is_url, url_path
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import count, plural
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options


def local_path(session: Session, text: str, extension: str = "") -> Path:
    """The file of this name, kept relative where it can be, since messages show it."""
    if len(scan.words(text)) > 1:
        raise invalid_syntax(f"{text} is not one file name; put a name with blanks in quotes.")
    path = session.path(text, extension)
    is_relative = not Path(scan.unquote(text)).is_absolute() and session.directory == Path.cwd()
    if is_relative and path.is_relative_to(session.directory):
        return path.relative_to(session.directory)
    return path


def source_path(session: Session, text: str, extension: str = "") -> Path:
    """A file to read, which may be given by its URL."""
    name = scan.unquote(text)
    if is_url(name):
        return noted_if_bundled(
            session, url_path(name if PurePosixPath(name).suffix else name + extension)
        )
    return local_path(session, text, extension)


def noted_if_bundled(session: Session, path: Path) -> Path:
    """For an address that the user gave: the file there may hold other data than ours."""
    if path.parent == BUNDLED:
        show_notes(session, [f"the bundled {path.name} was used; nothing was downloaded"])
    return path


def target_path(session: Session, text: str, extension: str, options: Options) -> Path:
    """A file to write, with Stata's remark where `replace` has nothing to replace."""
    if is_url(scan.unquote(text)):
        raise StataError(633, "may not write files over Internet")
    path = local_path(session, text, extension)
    if "replace" in options and not path.exists():
        session.out.line(f"(file {path} not found)")
    return path


def read_data(session: Session, path: Path, encoding: str = "") -> Dataset:
    notes: list[str] = []
    data = read_dta(path, encoding=encoding or None, notes=notes)
    show_notes(session, notes)
    return data


def using_data(session: Session, text: str) -> Dataset:
    """The data in the .dta file named after `using`."""
    if not text:
        raise StataError(100, "using required")
    return read_data(session, source_path(session, text, ".dta"))


def show_notes(session: Session, notes: Iterable[str]) -> None:
    session.out.lines(f"note: {note}" for note in notes)


def require_saved(session: Session, options: Options) -> None:
    """Refuse to load other data over unsaved changes, unless `clear` was given."""
    if session.data.changed and session.data.variables and "clear" not in options:
        raise StataError(
            4,
            "no; dataset in memory has changed since last saved",
            "The data in memory would be lost: save them, or add the option clear.",
        )


def adopt(session: Session, imported: Imported, parsed: Parsed | None = None) -> None:
    """Put imported data in memory, less the rows that `if` and `in` leave out."""
    show_notes(session, imported.notes)
    session.data = imported.data
    if parsed and (parsed.condition or parsed.range):
        session.data.keep_rows(selected_rows(session, parsed))
    session.data.changed = True


def report_size(session: Session) -> None:
    data = session.data
    session.out.line(f"({plural(len(data.variables), 'var')}, {count(data.rows)} obs)")
    session.r = {"N": float(data.rows), "k": float(len(data.variables))}
