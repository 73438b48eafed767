"""Options that only change how a table looks, and that we pass over with a note."""

from __future__ import annotations

from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import Options


def note_skipped(session: Session, what: str) -> None:
    session.out.line(f"note: {what} skipped; it only changes how the table looks")


def skip_options(session: Session, options: Options, table: str) -> None:
    for name in dict.fromkeys(option_names(table)):
        if name in options:
            note_skipped(session, f"option {name}{'()' if options.raw(name) else ''}")
