"""The text of macros that are computed: `=exp', `:function', `i++', `r(name)' and `*'."""

from __future__ import annotations

import re
from itertools import count, takewhile
from typing import TYPE_CHECKING

from pystatml.data.matrix import Matrix
from pystatml.inference.estimates import Result
from pystatml.output.formats import for_macro
from pystatml.runtime.class_arrays import Arrays
from pystatml.runtime.expressions import evaluate
from pystatml.runtime.old_language import FIT_GLOBALS, SETTING_GLOBALS, global_name
from pystatml.runtime.stored_results import STORED_RESULT, stored_result
from pystatml.syntax.macros import Macros
from pystatml.syntax.numlist import to_number

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_STEP = re.compile(r"(\+\+|--)?(\w+)(\+\+|--)?")

_MEMBER = re.compile(r"\.\w+[.\[]\S+")
_CHARACTERISTIC = re.compile(r"\w+\[\w*\]")


class Globals(Macros):
    """Global macros. Those of old Stata that it keeps up to date are computed when read."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __missing__(self, name: str) -> str:
        session = self._session
        if name in SETTING_GLOBALS:
            return macro_text(stored_result(session, "c", SETTING_GLOBALS[name]))
        if name in FIT_GLOBALS:
            return macro_text(stored_result(session, "e", FIT_GLOBALS[name]))
        short = global_name(session.frame.version, name)
        return "" if short == name else self[short]


def computed_macro(session: Session, body: str) -> str:
    if body.startswith("="):
        return macro_text(evaluate(session, body[1:]))
    if body.startswith(":"):
        from pystatml.runtime.macro_functions import extended_function

        return extended_function(session, body[1:].strip())
    if stored := STORED_RESULT.fullmatch(body):
        return macro_text(stored_result(session, stored[1], stored[2]))
    if step := _STEP.fullmatch(body):
        before = session.locals[step[2]]
        after = stepped(session, step[2], step[1] or step[3])
        return after if step[1] else before
    if _CHARACTERISTIC.fullmatch(body):
        return computed_macro(session, f":char {body}")
    if _MEMBER.fullmatch(body):
        return session.state(Arrays).read(body)
    if body == "*":
        return " ".join(takewhile(bool, (session.locals[str(place)] for place in count(1))))
    return ""


def macro_text(value: Result | None) -> str:
    if value is None:
        return ""
    if isinstance(value, Matrix):
        return "matrix"
    return value if isinstance(value, str) else for_macro(value)


def stepped(session: Session, name: str, operator: str) -> str:
    """Add or subtract one, for ++ or --, and return the local's new text."""
    before, step = session.locals[name], 1 if operator == "++" else -1
    number = to_number(before)
    text = macro_text(
        evaluate(session, f"{before or 0} + {step}") if number is None else number + step
    )
    session.locals[name] = text
    return text
