"""Which of a fit's coefficients coefplot shows, on what scale, and under what labels."""

from __future__ import annotations

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.texts import plain, variable_title
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name
from pystatml.data.terms import Part, is_base, is_estimated, parts_of, unmarked
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import coefficient_intervals
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist


class Coefficient(NamedTuple):
    b: float
    #: The lower and upper limit at each level.
    limits: list[list[float]]


def matches(pattern: str, name: Name) -> bool:
    """`eq:name`, `eq:` or `name`, with * and ?."""
    equation, colon, own = pattern.rpartition(":")
    is_in_equation = not colon or not name.eq or fnmatchcase(name.eq, equation)
    return is_in_equation and any(fnmatchcase(name.name, p) for p in (own or "*", unmarked(own)))


def pairs_in(text: str) -> list[tuple[str, str]]:
    """Of `name = "text" ...`; the texts keep their quotes."""
    words = [word for piece in scan.split(text, "=") for word in scan.words(piece)]
    if len(words) % 2 or re.search(",", scan.outline(text)):
        raise invalid_syntax(f"Pairs of name = text were expected in {text}.")
    return list(zip(map(scan.unquote, words[::2]), words[1::2], strict=True))


def coefficients_of(session: Session, e: Estimates, given: Given) -> dict[Name, Coefficient]:
    if "b" not in e:
        raise StataError(301, "last estimates not found")
    levels = parse_numlist(given.last("Levels", str(session.settings.level)))
    if not all(10 <= level <= 99.99 for level in levels):
        raise invalid_option("levels", "A level is from 10 to 99.99.")
    values = np.full((len(e.b), 1 + 2 * len(levels)), np.nan)
    values[:, 0] = e.b
    for number, level in enumerate(levels if "V" in e else []):
        limits = [(row.lower, row.upper) for row in coefficient_intervals(e, level)]
        values[:, 1 + 2 * number : 3 + 2 * number] = limits
    values = (np.exp(values) if given.has("eform") else values) * (given.number("RESCale") or 1)
    shown = _shown(e.names, given)
    has_equations = len({name.eq for name in shown.values()}) > 1
    renames, coefficients = pairs_in(given.last("REName")), {}
    for position, name in shown.items():
        new = next((scan.unquote(new) for old, new in renames if matches(old, name)), name.name)
        limits_by_level = values[position, 1:].reshape(-1, 2).tolist()
        key = Name(name.eq if has_equations else "", new)
        if key in coefficients:
            raise invalid_option("rename", f"Two coefficients of one model would be {new}.")
        coefficients[key] = Coefficient(values[position, 0], limits_by_level)
    return coefficients


def _shown(names: tuple[Name, ...], given: Given) -> dict[int, Name]:
    """By position. Only the first equation with estimates is shown, unless keep() names others."""
    kept, dropped = (scan.unquoted_words(given.last(option)) for option in ("keep", "drop"))
    has_bases, has_omitted = given.has("BASElevels"), given.has("OMITted")
    first = next((name.eq for name in names if is_estimated(name.name)), "")
    kept = _with_equations(kept or ["*"], first)
    shown = {}
    for position, (equation, marked) in enumerate(names):
        name = Name(equation, unmarked(marked))
        is_wanted = is_estimated(marked) or (has_bases if is_base(marked) else has_omitted)
        if is_wanted and any(matches(pattern, name) for pattern in kept):
            shown[position] = name
    dropped = _with_equations(dropped, "*")
    return {n: name for n, name in shown.items() if not any(matches(p, name) for p in dropped)}


def _with_equations(patterns: list[str], equation: str) -> list[str]:
    """An equation that is named holds for the patterns after it."""
    full = []
    for pattern in patterns:
        named, colon, own = pattern.rpartition(":")
        equation = named if colon else equation
        full.append(f"{equation}:{own}")
    return full


def label_of(data: Dataset, name: str) -> str:
    if name == "_cons":
        return "Constant"
    return " \N{MULTIPLICATION SIGN} ".join(_part_label(data, part) for part in parts_of(name))


def _part_label(data: Dataset, part: Part) -> str:
    title = variable_title(data, part.variable)
    title = f"{part.shift}.{title}" if part.shift else title
    if part.level is None:
        return title
    label = data.label_of(part.variable, part.level) if part.variable in data else None
    return plain(label) if label else f"{title}={part.level}"
