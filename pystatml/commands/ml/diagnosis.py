"""Watches an evaluator, to find its floats, its ties between rows and its missing values."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pystatml.commands.ml.evaluator import UNSET, Evaluator
from pystatml.data.matrix import Matrix
from pystatml.data.missing import code_of, name_of
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.models.evaluation import Answer
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import count
from pystatml.runtime.common_mistakes import macro_for
from pystatml.runtime.session import Session
from pystatml.syntax.statements import Statement

_ROWS_NAMED = 5
_NAME = re.compile(r"[^\W\d]\w*")


def _watch(
    evaluator: Evaluator, b: Floats, see: Callable[[Statement, dict[str, object]], None]
) -> None:
    """Run the evaluator, and show `see` each statement with whatever it made or changed."""
    session = evaluator.session
    known: dict[str, object] = {}

    def holdings() -> dict[str, object]:
        return {**session.matrices, **session.scalars, **session.data.variables}

    def observe(statement: Statement) -> None:
        now = holdings()
        changed = [name for name, held in now.items() if known.get(name) is not held]
        if evaluator.workspace.marker in changed:  # a sort renews all, but changes only its target
            changed = [name for name in _target(session, statement) if name in now]
        known.clear()
        known.update(now)
        see(statement, {name: now[name] for name in changed})

    def begin() -> None:
        known.update(holdings())

    outer, session.observer, evaluator.before_call = session.observer, observe, begin
    try:
        with session.out.muted():
            evaluator(b)
    finally:
        session.observer, evaluator.before_call = outer, None


def _expanded(session: Session, statement: Statement) -> str:
    """A macro that counts must not be expanded twice."""
    counts = "++" in statement.text or "--" in statement.text
    return statement.text if counts else statement.template.expand(session)


def _target(session: Session, statement: Statement) -> list[str]:
    """The name before the equals sign, if there is one."""
    return re.findall(r"(\w+)\s*=(?!=)", _expanded(session, statement))[:1]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 74, break_on_hyphens=False)


# Floats


class Rounded(NamedTuple):
    """A float variable whose values depend on the parameters."""

    name: str
    statement: Statement

    def warning(self, is_cured: bool) -> list[str]:
        effect = (
            "It is kept as a double here. Stata would round it, which spoils"
            if is_cured
            else "Its 7 digits make for inexact standard errors, since rounding spoils"
        )
        return [
            f"Warning: {self.name} holds part of the likelihood in a float.",
            f"    {self.statement.quoted}",
            *textwrap.wrap(
                f"{effect} numerical derivatives. Generate it as a double.",
                78,
                initial_indent="    ",
                subsequent_indent="    ",
            ),
        ]


def rounded_variables(evaluator: Evaluator, b: Floats) -> list[Rounded]:
    """Found by comparing the floats at a feasible point and at one beside it."""
    record = evaluator.searched and evaluator.searched.record
    if record and not record.rounds_to_float:
        return []
    if evaluator.model.is_in_mata or not (here := _floats(evaluator, b + _nudge(evaluator, b))):
        return []
    there = _floats(evaluator, b)
    return [
        rounded
        for name, (rounded, values) in here.items()
        if name in there and not np.array_equal(values, there[name][1], equal_nan=True)
    ]


def _nudge(evaluator: Evaluator, b: Floats) -> Floats:
    """Away from zero, and by another amount in each equation, so that no two moves cancel."""
    units = [np.sqrt(i + 2) * eq.unit for i, eq in enumerate(evaluator.model.equations)]
    return 1e-3 * (b + np.copysign(np.concatenate(units), b))


def _floats(evaluator: Evaluator, b: Floats) -> dict[str, tuple[Rounded, Floats]]:
    """The float variables that the evaluator fills, each with its last values."""
    session = evaluator.session
    found: dict[str, tuple[Rounded, Floats]] = {}

    def see(statement: Statement, changed: dict[str, object]) -> None:
        for name, held in changed.items():
            if isinstance(held, Variable) and held.kind == "float":
                first = (
                    found[name][0]
                    if name in found
                    else Rounded(macro_for(session, name), statement)
                )
                found[name] = first, evaluator.workspace.gather(held.values)

    _watch(evaluator, b, see)
    return {
        name: pair for name, pair in found.items() if np.nansum(pair[1] % 1) or _is_large(pair[1])
    }


def _is_large(values: Floats) -> bool:
    return bool(np.any(np.abs(values) > 2**24))


# Rows that are not independent


def reads_other_rows(evaluator: Evaluator, b: Floats, centre: Answer) -> bool:
    """Under lf: whether moving the equations in some rows changes the likelihood of the others."""
    equations = evaluator.model.equations
    # Multiples of an irrational number fall in no pattern that the panels could share.
    is_moved = np.arange(len(evaluator.workspace.rows)) * np.sqrt(0.38) % 1 < 0.5
    shift = np.outer([1e-4 if not equation.is_scalar else 0.0 for equation in equations], is_moved)

    def differs(answer: Answer) -> bool:
        rows, before = (np.asarray(each.rows)[~is_moved] for each in (answer, centre))
        return not np.allclose(rows, before, rtol=1e-11, atol=1e-11)

    with evaluator.session.out.muted():
        return differs(evaluator(b, 0, shift)) and not differs(evaluator(b))


# Parameters that are not used


def ignored_equations(evaluator: Evaluator, b: Floats) -> list[str]:
    """Those that can go missing without a change in the likelihood."""

    def value_without(positions: slice) -> float:
        spoilt = b.copy()
        spoilt[positions] = np.nan
        try:
            return evaluator(spoilt).total
        except StataError:
            return np.nan

    with evaluator.session.out.muted():
        value = evaluator(b).total
        return [
            eq.title for eq in evaluator.model.equations if value_without(eq.positions) == value
        ]


# Missing values


def infeasible(evaluator: Evaluator, points: Iterable[Floats], rc: int, message: str) -> StataError:
    """The error that explains the most promising of these points."""
    b, rows = min(((b, _missing_rows(evaluator, b)) for b in points), key=lambda pair: len(pair[1]))
    where = "With all coefficients at zero" if not b.any() else "At the values tried"
    lines = [_wrapped(f"{where}, the log likelihood is missing{_listed(evaluator, rows)}.")]
    if not evaluator.model.is_in_mata:
        lines.append(_cause(evaluator, b, int(rows[0]) if len(rows) else None))
    lines.append(_wrapped(evaluator.misfit()))
    if evaluator.method.family == "gf" and not evaluator.model.sample.groups:
        lines.append("If only one row of each group holds a value, give the option group().")
    return StataError(rc, message, "\n".join(filter(None, lines)))


def _missing_rows(evaluator: Evaluator, b: Floats) -> Integers:
    """As places in the sample, in the order of the user's data."""
    with evaluator.session.out.muted():
        values, workspace = evaluator(b).rows, evaluator.workspace
    is_missing = workspace.missing_terms if values is None else np.isnan(values)
    places = np.flatnonzero([] if is_missing is None else is_missing)
    return places[np.argsort(workspace.rows[places])]


def _listed(evaluator: Evaluator, places: Integers) -> str:
    if not len(places):
        return ""
    rows = evaluator.workspace.rows
    first = ", ".join(str(row + 1) for row in rows[places[:_ROWS_NAMED]])
    more = " and others" if len(places) > _ROWS_NAMED else ""
    return f" in {count(len(places))} of {count(len(rows))} observations: {first}{more}"


def _cause(evaluator: Evaluator, b: Floats, place: int | None) -> str:
    """Follows the missing value of one row back to the line that made it."""
    session, workspace = evaluator.session, evaluator.workspace
    origins: dict[str, str] = {}

    def missing_value(name: str) -> float | None:
        held = session.data.variables.get(name) or session.scalars.get(name)
        value: object = held or session.matrices.get(name)
        if isinstance(value, Variable):
            value = None if place is None else workspace.gather(value.values)[place]
        elif isinstance(value, Matrix):
            value = value.values.sum()
        return value if isinstance(value, float) and np.isnan(value) else None

    def origin(statement: Statement, name: str) -> str:
        words = _NAME.findall(_expanded(session, statement))
        for word in words:
            if word != name and (value := missing_value(word)) is not None:
                line = f"is {name_of(value)} in the first, and is used at\n  {statement.quoted}"
                return origins.get(word) or f"{macro_for(session, word)} {line}"
        is_carried = words.count(name) > 1 and name in origins
        return origins[name] if is_carried else f"It went missing at\n  {statement.quoted}"

    def see(statement: Statement, changed: dict[str, object]) -> None:
        for name in changed:
            if (value := missing_value(name)) is None:
                origins.pop(name, None)
            elif code_of(value) != code_of(UNSET):
                origins[name] = origin(statement, name)

    _watch(evaluator, b, see)
    there = "" if place is None else " there"
    return origins.get(
        evaluator.lnf, f"No line of {evaluator.program.name} gave it a value{there}."
    )
