"""confirm and assert."""

from __future__ import annotations

import os

import numpy as np

from pystatml.data import storage
from pystatml.errors import StataError, invalid_syntax
from pystatml.numerics.arrays import Mask
from pystatml.output import formats
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import restriction
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number

_NOUNS = "Existence File FOrmat NAMes Number MATrix SCAlar Variable"
_ADJECTIVES = "new NUMERic STRing date ts INTEGer"
_ALLOWED_ADJECTIVES = {
    "file": ("new",),
    "format": ("numeric", "string", "date", "ts"),
    "number": ("integer",),
}
_VARIABLES = Grammar("main", "EXact")
ASSERT = Grammar("main if in", "Rc0 Null Fast")


def _claim(claim: str) -> tuple[str, str, str]:
    """The adjective, the noun, and the text that is said to be such."""
    word, _, rest = claim.partition(" ")
    is_type = word == "str#" or (storage.is_type_name(word) and word != "str")
    adjective = word if is_type else abbreviations.expand(word, _ADJECTIVES) or ""
    word, text = scan.first_word(rest if adjective else claim)
    noun = abbreviations.choose(word, _NOUNS, "confirm")
    if adjective and noun != "variable" and adjective not in _ALLOWED_ADJECTIVES.get(noun, ()):
        raise invalid_syntax(f"confirm {adjective} {noun} is not a form of confirm.")
    if noun == "variable":
        _VARIABLES.parse(text)
    return adjective, noun, text


@declares(ParsedBy(_claim))
def confirm(session: Session, call: Call) -> None:
    """Fail unless the argument is of the stated kind.

    Syntax:
        confirm [new|numeric|string|type] variable varlist [, exact]
        confirm [new] file filename
        confirm [integer] number text
        confirm [numeric|string|date] format text
        confirm {matrix|scalar|names|existence} text
    Example:
        capture confirm variable wage
    """
    adjective, noun, text = _claim(call.text)
    if not text:
        what = "something" if noun == "existence" else noun.removesuffix("s")
        raise _misplaced("", what, 6 if noun == "existence" else 7)
    _confirm(session, adjective, noun, text)


def _confirm(session: Session, adjective: str, noun: str, text: str) -> None:
    match noun:
        case "variable":
            _confirm_variables(session, adjective, text)
        case "file":
            _confirm_file(session, text, is_new=bool(adjective))
        case "format":
            _confirm_format(adjective, text)
        case "matrix":
            existing_matrix(session, text)
        case "scalar" if text not in session.scalars:
            raise StataError(111, f"scalar {text} not found")
        case "number":
            _confirm_number(text, is_whole=bool(adjective))
        case "names":
            for name in text.split():
                if not name.isidentifier() or len(name) > 32:
                    raise StataError(7, f"{name} invalid name")


def _misplaced(text: str, expected: str, rc: int = 7) -> StataError:
    return StataError(rc, f"'{text}' found where {expected} expected")


def _confirm_number(text: str, is_whole: bool) -> None:
    number = to_number(text)
    if number is None or number != number or (is_whole and not number.is_integer()):
        raise _misplaced(text, "integer" if is_whole else "number")


def _confirm_format(adjective: str, text: str) -> None:
    kinds = {
        "": True,
        "numeric": not formats.is_string_format(text),
        "string": formats.is_string_format(text),
    }
    if not (formats.is_format(text) and kinds.get(adjective, formats.is_date_format(text))):
        raise _misplaced(text, f"{adjective} format".strip())


def _confirm_file(session: Session, text: str, is_new: bool) -> None:
    path, name = session.path(text), scan.unquote(text)
    if not is_new:
        if not os.path.exists(path):
            raise StataError(601, f"file {name} not found")
    elif os.path.exists(path):
        raise StataError(602, f"file {name} already exists")
    elif not os.access(path.parent, os.W_OK):
        raise StataError(603, f"file {name} could not be opened")


def _confirm_variables(session: Session, adjective: str, text: str) -> None:
    parsed, data = _VARIABLES.parse(text), session.data
    if adjective == "new":
        variables.new_varlist(session, parsed.main)
        return
    names = (
        parsed.main.split()
        if "exact" in parsed.options
        else variables.varlist(session, parsed.main)
    )
    for name in names:
        kind = data[name].kind
        family = "string" if data[name].is_string else "numeric"
        if adjective not in ("", kind, family, "str#" if kind[3:].isdecimal() else ""):
            raise _misplaced(name, f"{adjective} variable")


@declares(ASSERT)
def assert_(session: Session, call: Call) -> None:
    """Fail unless an expression is true in every selected row.

    Syntax:
        [by varlist:] assert exp [if] [in] [, rc0 null fast]
    Example:
        assert hours > 0 if union
    """
    parsed, scope = ASSERT.parse(call.text), Scope(session, call.by)
    rows = restriction(scope, parsed.condition, parsed.range, call.by)
    holds = compiled(parsed.main).is_true(scope)
    if rows is None and np.ndim(holds) == 0:
        failure = None if holds else StataError(9, "assertion is false")
    else:
        holds = np.broadcast_to(holds, session.data.rows)
        failure = _failure(holds if rows is None else holds[rows], "null" in parsed.options)
    if failure and "rc0" in parsed.options:
        session.out.warn(failure.message)
    elif failure:
        raise failure


def _failure(holds: Mask, refuses_null: bool) -> StataError | None:
    if not len(holds) and refuses_null:
        return StataError(8, "null assertion")
    if holds.all():
        return None
    contradictions = formats.plural(int(np.count_nonzero(~holds)), "contradiction")
    rows = formats.plural(len(holds), "observation")
    return StataError(9, f"{contradictions} in {rows}\nassertion is false")
