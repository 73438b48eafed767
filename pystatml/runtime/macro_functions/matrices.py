"""Macro functions on the names of a matrix's rows and columns."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from pystatml.data.matrix import Name, equations
from pystatml.runtime.macro_functions.arguments import MacroFunction
from pystatml.runtime.matrix_elements import positions_named
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

Names = tuple[Name, ...]


def _names_of(session: Session, side: str, matrix_name: str) -> Names:
    if matrix_name.startswith("(") and matrix_name.endswith(")"):
        matrix_name = matrix_name[1:-1]
    matrix = existing_matrix(session, matrix_name)
    return matrix.rows if side == "row" else matrix.cols


def _listed(side: str, spelled: Callable[[Name], str], session: Session, text: str) -> str:
    name, option_text = scan.partition(text, ",")
    words = map(spelled, _names_of(session, side, name))
    is_quoted = "quoted" in parse_options(option_text or "", "Quoted")
    return " ".join(map(scan.quoted, words) if is_quoted else words)


def _counted(side: str, size: Callable[[Names], int], session: Session, text: str) -> str:
    return str(size(_names_of(session, side, text)))


def _number_of(side: str, of_equation: bool, session: Session, text: str) -> str:
    matrix_name, _, typed = text.partition(" ")
    names, wanted = _names_of(session, side, matrix_name), scan.unquote(typed)
    if of_equation:
        places = [place for place, eq in enumerate(equations(names)) if eq == wanted]
    else:
        places = positions_named(names, wanted)
    return str(places[0] + 1) if places else "."


def _variables(side: str, session: Session, text: str) -> str:
    names = (name.name for name in _names_of(session, side, text))
    return " ".join(dict.fromkeys(name for name in names if name != "_cons"))


def _functions_of(side: str) -> dict[str, MacroFunction]:
    start = side.upper()
    return {
        f"{start}Names": partial(_listed, side, lambda name: name.name),
        f"{start}Eq": partial(_listed, side, lambda name: name.eq or "_"),
        f"{start}Fullnames": partial(_listed, side, str),
        f"{side}varlist": partial(_variables, side),
        f"{side}sof": partial(_counted, side, len),
        f"{side}nlfs": partial(_counted, side, lambda names: len({*equations(names)} - {"/"})),
        f"{side}nfreeparms": partial(_counted, side, lambda names: sum(n.eq == "/" for n in names)),
        f"{side}numb": partial(_number_of, side, False),
        f"{side}eqnumb": partial(_number_of, side, True),
    }


FUNCTIONS = _functions_of("row") | _functions_of("col")
