"""The set command."""

from __future__ import annotations

from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import to_number


def set_(session: Session, call: Call) -> None:
    """Change a setting.

    Syntax:
        set obs #
        set seed #
    Example:
        set obs 100
    """
    word, value = scan.first_word(call.text)
    if abbreviations.choose(word, "OBs SEed", "set") == "seed":
        session.set_seed(value)
    else:
        _set_observations(session, value)


def _set_observations(session: Session, text: str) -> None:
    rows, before = to_number(text), session.data.rows
    if rows is None or not rows.is_integer() or rows < before:
        raise StataError(198, f"observation number must be a whole number of at least {before}")
    session.data.extend(int(rows))
    session.out.line(f"Number of observations (_N) was {before:,}, now {int(rows):,}.")
