"""From a varlist with factor variables to coefficient names, and from names to columns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.declarations import shifted
from pystatml.data.factor_settings import declared_base
from pystatml.data.groups import level_codes
from pystatml.data.terms import Part, identity, name_of, parts_of
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.columns import is_complete
from pystatml.numerics.memory import require_memory
from pystatml.syntax.varlists import Factor, Term

MOST_COLUMNS = 11_000


def values_of(data: Dataset, variable: Factor | Part) -> Floats:
    """A variable's column, under its time-series operators."""
    return shifted(data, data.numbers(variable.variable), variable.shift)


def complete_rows(data: Dataset, terms: Iterable[Term]) -> Mask:
    """The rows where no variable of the terms is missing."""
    rows = np.ones(data.rows, dtype=bool)
    for factor in {factor.name: factor for term in terms for factor in term}.values():
        if not is_complete(values := values_of(data, factor)):
            rows &= ~np.isnan(values)
    return rows


def columns_named(data: Dataset, names: Sequence[str], rows: Integers | None = None) -> Floats:
    """One column for each name such as age, 2.region#c.L.wage or _cons."""
    count = data.rows if rows is None else len(rows)
    what = f"A design matrix of {count:,} rows and {len(names):,} columns"
    require_memory(8.0 * count * len(names), what, "Use fewer terms or observations.")
    read: dict[str, Floats] = {"_cons": np.broadcast_to(1.0, count)}
    columns = np.empty((count, len(names)), order="F")
    for column, name in zip(columns.T, names, strict=True):
        first, *others = parts = parts_of(name)
        if rows is not None and not others and first.level is None and first.name not in read:
            # Straight into its place: a plain variable needs no copy of its own.
            read[first.name] = np.take(values_of(data, first), rows, out=column, mode="wrap")
            continue
        for place, part in enumerate(parts):
            if part.name not in read:
                values = values_of(data, part)
                read[part.name] = values if rows is None else values[rows]
            values = read[part.name]
            if part.level is not None:
                values = (values == part.level) + 0 * values  # missing stays missing
            column[:] = column * values if place else values
        if name in read:  # the column serves from here on, so that no second copy is held
            read[name] = column
    return columns


class _Levels(NamedTuple):
    values: list[int]
    base: int | None


def expanded_names(data: Dataset, terms: Sequence[Term], rows: Integers | Mask) -> list[str]:
    """A name for each level and cell of the terms in these rows, with base levels marked."""
    factors = [factor for term in terms for factor in term if factor.categorical]
    # A base that is chosen in one term holds for the variable in all.
    chosen = {f.name: f for f in sorted(factors, key=lambda factor: bool(factor.base))}
    levels = {
        name: _levels(_with_declared_base(data, factor), values_of(data, factor)[rows])
        for name, factor in chosen.items()
    }
    present: set[object] = {(), *map(_signature, terms)}
    names: dict[object, str] = {}
    for term in terms:
        for name in _term_names(term, levels, present):
            names.setdefault(identity(name), name)
        if len(names) > MOST_COLUMNS:
            raise _too_many_columns(len(names), "The varlist")
    return list(names.values())


def _with_declared_base(data: Dataset, factor: Factor) -> Factor:
    return replace(factor, base=factor.base or declared_base(data, factor.variable))


def _levels(factor: Factor, values: Floats) -> _Levels:
    levels, codes = level_codes(values[~np.isnan(values)])
    if np.any(levels % 1) or np.any(levels < 0):
        kind = "negative" if levels[0] < 0 else "noninteger"
        hint = f"If it is continuous, write c.{factor.variable}."
        raise StataError(
            452, f"{factor.name}: factor variables may not contain {kind} values", hint
        )
    if len(levels) > MOST_COLUMNS:
        raise _too_many_columns(len(levels), f"The factor variable {factor.name}")
    whole = [int(level) for level in levels]
    # A sole level is no base: it repeats the constant, and the fit reports it as omitted.
    has_base = len(whole) > 1 or (whole and factor.base.strip().isdecimal())
    if not has_base:
        return _Levels(whole, None)
    base = _base(factor, whole, codes)
    # A base without observations keeps its place, and the fit reports it as empty.
    return _Levels(whole if base is None else sorted({*whole, base}), base)


def _base(factor: Factor, levels: list[int], codes: Integers) -> int | None:
    base = factor.base.strip()
    if base == "none":
        return None
    places = {"": 0, "first": 0, "last": len(levels) - 1, "freq": int(np.bincount(codes).argmax())}
    places |= {"frequent": places["freq"]} | {f"#{i + 1}": i for i in range(len(levels))}
    if base in places:
        return levels[places[base]]
    if not base.isdecimal():
        raise StataError(198, f"{factor.name}: invalid base specification {base}")
    return int(base)


def _too_many_columns(count: int, what: str) -> StataError:
    hint = f"{what} needs {count:,} columns, and a model may have {MOST_COLUMNS:,}.\n"
    return StataError(
        103, "too many variables specified", hint + "Is it meant to be continuous (c.)?"
    )


def _signature(term: Iterable[Factor]) -> tuple[tuple[str, bool], ...]:
    return tuple(sorted((factor.name, bool(factor.categorical)) for factor in term))


def _term_names(term: Term, levels: dict[str, _Levels], present: set[object]) -> list[str]:
    choices = [_parts(factor, levels) for factor in term]
    if (count := math.prod(map(len, choices))) > MOST_COLUMNS:
        raise _too_many_columns(count, "An interaction")
    # A factor's base cells are redundant where the model holds the term without that factor.
    absorbed = [_signature(term[:i] + term[i + 1 :]) in present for i in range(len(term))]
    slope_present = _signature(f for f in term if not f.categorical) in present
    names = []
    for cell in product(*choices):
        at_base = [part.mark == "b" for part in cell]
        all_at_base = any(at_base) and all(p.mark == "b" for p in cell if p.level is not None)
        is_base = any(a and b for a, b in zip(absorbed, at_base, strict=True))
        if is_base or (all_at_base and slope_present) or any(p.mark == "o" for p in cell):
            cell = tuple(part if part.mark == "b" else part._replace(mark="o") for part in cell)
        elif all(at_base):
            cell = tuple(part._replace(mark="bn") for part in cell)
        names.append(name_of(cell))
    return names


def _parts(factor: Factor, levels: dict[str, _Levels]) -> list[Part]:
    if not factor.categorical:
        return [Part(factor.variable, factor.shift, None, "o" if factor.omitted else "")]
    found, base = levels[factor.name]
    if len(factor.levels) == 1 and not factor.base:  # 1.south is that indicator, whatever the base
        base = None
    wanted = factor.levels or found
    marks = {base: "b"} | dict.fromkeys(factor.omitted_levels, "o")
    if (factor.base == "none" or (base is None and len(wanted) > 1)) and wanted:
        marks.setdefault(wanted[0], "bn")
    return [Part(factor.variable, factor.shift, level, marks.get(level, "")) for level in wanted]
