"""Macro functions on the data in memory."""

from __future__ import annotations

from itertools import chain, count
from typing import TYPE_CHECKING

from pystatml.data import labels
from pystatml.data.dataset import is_valid_name
from pystatml.data.terms import name_of, parts_of
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.macro_functions.arguments import MacroFunction, matched
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import parse_options

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_LABEL = r"l(?:a(?:b(?:el?)?)?)?"


def _variable(session: Session, text: str) -> Variable:
    return session.data[variables.varname(session, text)]


def _labelled(session: Session, text: str) -> Variable:
    return _variable(session, matched(rf"{_LABEL}\s+(.+)", text, "label VARNAME there")[1])


def _data_label(session: Session, text: str) -> str:
    matched(_LABEL, text, "data label")
    return session.data.label


def _sorted_by(session: Session, text: str) -> str:
    matched("", text, "sortedby alone")
    return " ".join(session.data.sorted_by)


def _label(session: Session, text: str) -> str:
    usage = "label {LABELNAME|(VARNAME)} {# [LENGTH]|maxlength} [, strict]"
    pattern = r"(?:\((.*)\)\s*|(\w+)\s+)([^\s,]+)(?:\s+(\d{1,9}))?\s*(,\s*strict)?"
    variable, name, typed, length, strict = matched(pattern, text, usage).groups()
    name = name or _variable(session, variable.strip()).value_label
    label = session.data.value_labels.get(name, {})
    if typed == "maxlength":
        return str(max(map(len, label.values()), default=0))
    if (value := to_number(typed)) is None:
        raise invalid_syntax(f"Write {usage}.")
    shown = labels.text_of(label, value) or ("" if strict else for_macro(value))
    return shown[: int(length)] if length else shown


def _characteristic(session: Session, text: str) -> str:
    owner, name = matched(r"(\w+)\s*\[\s*(\w*)\s*\]", text, "char VARNAME[NAME]").groups()
    owner = owner if owner == "_dta" else session.data.find(owner) or owner
    known = session.data.characteristics
    if name:
        return known.get((owner, name), "")
    return " ".join(key[1] for key in known if key[0] == owner)


def _permanent_name(session: Session, text: str) -> str:
    stem, option_text = scan.partition(text, ",")
    length = parse_options(option_text or "", "Length(integer:8..32)").integer("length", 32)
    if not stem.isidentifier():
        raise StataError(198, f"{stem} invalid name")
    names = (stem[: length - len(end)] + end for end in chain([""], map(str, count(1))))
    return next(n for n in names if n not in session.data and (is_valid_name(n) or n != stem))


def _normal_operators(session: Session, text: str) -> str:
    name, option_text = scan.partition(text, ",")
    parse_options(option_text or "", "Varname")
    if option_text:
        return name_of(parts_of(name))
    return parts_of(f"{name}.x")[0].shift


FUNCTIONS: dict[str, MacroFunction] = {
    "Type": lambda session, text: _variable(session, text).kind,
    "Format": lambda session, text: _variable(session, text).format,
    "VALue": lambda session, text: _labelled(session, text).value_label,
    "VARiable": lambda session, text: _labelled(session, text).label,
    "data": _data_label,
    "SORTedby": _sorted_by,
    "LABel": _label,
    "char": _characteristic,
    "permname": _permanent_name,
    "tsnorm": _normal_operators,
}
