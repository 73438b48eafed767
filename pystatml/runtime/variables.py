"""Resolves varlists against the data in memory."""

from __future__ import annotations

import re
from collections import Counter
from fnmatch import fnmatchcase
from functools import partial
from typing import TYPE_CHECKING

from pystatml.data import storage
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.syntax.varlists import Term, name_patterns, parse_terms

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_LABELLED = re.compile(r"(\w+)\s*:\s*(\w+)")
_NUMBERED = re.compile(r"(.*?)(\d+)-\1(\d+)")
#: Common options, which are taken for variables when the comma is forgotten.
_OPTIONS = {"robust", "nolog", "noconstant", "fe", "re", "rrr", "detail", "replace", "missing"}


def matching(data: Dataset, pattern: str, abbreviations: bool = True) -> list[str]:
    """The variables that a name, abbreviation, wildcard or range stands for."""
    if pattern in data.variables:
        return [pattern]
    names = list(data.variables)
    if pattern == "_all":
        return names
    if "-" in pattern:
        first, last = (
            names.index(matching(data, end, abbreviations)[0]) for end in pattern.split("-")
        )
        if first > last:
            raise StataError(
                111, "variables out of order", f"In {pattern}, the second comes first."
            )
        return names[first : last + 1]
    if re.search(r"[*?~]", pattern):
        found = [name for name in names if fnmatchcase(name, pattern.replace("~", "*"))]
        if "~" in pattern and len(found) > 1:
            hint = "A model is not a formula: write y x1 x2." if pattern == "~" else ""
            raise StataError(111, f"{pattern} ambiguous abbreviation", hint)
    else:
        found = [name] if abbreviations and (name := data.find(pattern)) else []
    if not found:
        raise _not_found(data, pattern)
    return found


def _not_found(data: Dataset, name: str) -> StataError:
    if not data.variables:
        return StataError(
            111, "no variables defined", f"There are no data in which to find {name}."
        )
    return StataError(111, f"variable {name} not found", _what_was_meant(data, name))


def _what_was_meant(data: Dataset, name: str) -> str:
    from difflib import get_close_matches

    factors = name.split("*")
    if all(factor in data.variables for factor in factors):
        return f"In a model, their product is written c.{'#c.'.join(factors)}."
    same_letters = [known for known in data.variables if known.lower() == name.lower()]
    if close := same_letters or get_close_matches(name, data.variables, 1, 0.8):
        return f"Did you mean {close[0]}?"
    return f"If {name} is meant as an option, put a comma before it." if name in _OPTIONS else ""


def varlist(
    session: Session, text: str, *, or_all: bool = False, data: Dataset | None = None
) -> list[str]:
    """The variables that the text names, in `data` or else in memory.

    With `or_all`, no text means all of them.
    """
    data = data or session.data
    if not text.strip():
        if or_all:
            return list(data.variables)
        raise StataError(100, "varlist required")
    abbreviations = session.settings.varabbrev
    return [
        name for pattern in name_patterns(text) for name in matching(data, pattern, abbreviations)
    ]


def distinct_varlist(session: Session, text: str, *, or_all: bool = False) -> list[str]:
    """As `varlist`, with each variable once however often it is named."""
    return list(dict.fromkeys(varlist(session, text, or_all=or_all)))


def varname(session: Session, text: str) -> str:
    if text in session.data.variables:
        return text
    names = varlist(session, text)
    if len(names) != 1:
        raise StataError(103, "too many variables specified", f"{text} must name one variable.")
    return names[0]


def numeric_varlist(session: Session, text: str) -> list[str]:
    names = varlist(session, text)
    for name in names:
        session.data.numbers(name)
    return names


def terms(session: Session, text: str) -> list[Term]:
    """A varlist that may have factor-variable and time-series operators."""
    resolve = partial(matching, session.data, abbreviations=session.settings.varabbrev)
    return parse_terms(text, resolve)


def new_varlist(session: Session, text: str, data: Dataset | None = None) -> list[tuple[str, str]]:
    """Names that are new to `data`, or else to memory, each with its storage type or "".

    The text is as in `double (a b) x1-x3 str8 s`.
    """
    found, kind, in_group = [], "", False
    for word in re.findall(r"[()]|[^\s()]+", re.sub(r"\s*-\s*", "-", text)):
        if word in "()":
            in_group = word == "("
            kind = kind if in_group else ""
        elif storage.is_type_name(word):
            kind = word
        else:
            found += [(name, kind) for name in _numbered_range(word)]
            kind = kind if in_group else ""
    if not found:
        raise StataError(100, "varlist required")
    for name, times in Counter(name for name, _ in found).items():
        (data or session.data).check_new_name(name)
        if times > 1:
            raise StataError(110, f"variable {name} already defined", "It is named twice.")
    return found


def new_names(session: Session, text: str, data: Dataset | None = None) -> list[str]:
    """As `new_varlist`, for a command that chooses the storage types itself."""
    found = new_varlist(session, text, data)
    if kinds := [kind for _, kind in found if kind]:
        raise StataError(198, f"storage type {kinds[0]} not allowed", "Use recast afterwards.")
    return [name for name, _ in found]


def labelled_new_varlist(
    session: Session, text: str, data: Dataset | None = None
) -> list[tuple[str, str, str]]:
    """As `new_varlist`, with the default type filled in, and the value label of `name:label`."""
    value_labels = dict(_LABELLED.findall(text))
    return [
        (name, kind or session.settings.type, value_labels.get(name, ""))
        for name, kind in new_varlist(session, _LABELLED.sub(r"\1", text), data)
    ]


def _numbered_range(word: str) -> list[str]:
    if (ends := _NUMBERED.fullmatch(word)) and 0 <= int(ends[3]) - int(ends[2]) < 120_000:
        return [f"{ends[1]}{number}" for number in range(int(ends[2]), int(ends[3]) + 1)]
    return [word]
