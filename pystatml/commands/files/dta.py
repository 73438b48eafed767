"""Commands that read and write .dta files."""

from __future__ import annotations

from pathlib import Path

from pystatml.data.files.dta import read_dta
from pystatml.data.files.locate import example_path
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar

_USE = Grammar("main", "clear")


def use(session: Session, call: Call) -> None:
    """Load a .dta file.

    Syntax:
        use filename [, clear]
    Example:
        use panel.dta, clear
    """
    _load(session, session.path(_USE.parse(call.text).main, ".dta"))


def webuse(session: Session, call: Call) -> None:
    """Load an example data set.

    Syntax:
        webuse name [, clear]
    Example:
        webuse travel
    """
    _load(session, example_path(scan.unquote(_USE.parse(call.text).main)))


def _load(session: Session, path: Path) -> None:
    session.data = read_dta(path)
    if session.data.label:
        session.out.line(f"({session.data.label})")
