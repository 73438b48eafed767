"""What the commands that read and write files share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from pystatml.data.dataset import Dataset
from pystatml.data.files.dta import open_dta
from pystatml.data.files.imported import Imported
from pystatml.data.files.locate import is_url, url_path, with_extension
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import count, plural
from pystatml.runtime import variables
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
    if not is_url(name):
        return local_path(session, text, extension)
    notes: list[str] = []
    path = url_path(with_extension(name, extension), notes)
    show_notes(session, notes)
    return path


def target_path(session: Session, text: str, extension: str, options: Options) -> Path:
    """A file to write, with Stata's remark where `replace` has nothing to replace."""
    if is_url(scan.unquote(text)):
        raise StataError(633, "may not write files over Internet")
    path = local_path(session, text, extension)
    if "replace" in options and not path.exists():
        session.out.line(f"(file {path} not found)")
    return path


def using_data(
    session: Session, text: str, choose: Callable[[Dataset], list[str]] | None = None
) -> Dataset:
    """The data in the .dta file named after `using`, or the variables chosen from its outline."""
    if not text:
        raise StataError(100, "using required")
    with open_dta(source_path(session, text, ".dta")) as file:
        data = file.read(choose(file.outline()) if choose else None)
    show_notes(session, file.notes())
    return data


def using_outline(session: Session, text: str) -> Dataset:
    """What describes the data in that file, without their values."""
    with open_dta(source_path(session, text, ".dta")) as file:
        data = file.outline()
    show_notes(session, file.notes())
    return data


def show_notes(session: Session, notes: Iterable[str]) -> None:
    for note in notes:
        session.out.caution(f"note: {note}")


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


def chosen_part(session: Session, parsed: Parsed) -> Dataset:
    """The variables before `using`, in that order, and the rows that `if` and `in` choose."""
    data = session.data.copy()
    names = variables.distinct_varlist(session, parsed.main if parsed.using else "", or_all=True)
    if not names:
        raise StataError(111, "no variables defined")
    data.reorder(names)
    if parsed.condition or parsed.range:
        data.keep_rows(selected_rows(session, parsed))
    return data


def report_size(session: Session) -> None:
    data = session.data
    session.out.line(f"({plural(len(data.variables), 'var')}, {count(data.rows)} obs)")
    session.r = {"N": float(data.rows), "k": float(len(data.variables))}
