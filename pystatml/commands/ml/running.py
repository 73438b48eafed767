"""What the subcommands that call the evaluator share: its set-up, and the search for a start."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pystatml.commands.ml.derivatives import quick_values
from pystatml.commands.ml.diagnosis import infeasible, reads_other_rows, rounded_variables
from pystatml.commands.ml.evaluator import Evaluator, likelihood_of
from pystatml.commands.ml.listings import coefficient_lines
from pystatml.commands.ml.model import Model
from pystatml.commands.ml.state import opened_workspace
from pystatml.errors import invalid_syntax
from pystatml.estimation.maximizing import value_line
from pystatml.inference.differences.calibrated import DOUBLE_PRECISION, FLOAT_PRECISION
from pystatml.inference.starting_values import MOST_FEASIBILITY_TRIES, Block, Point, Search
from pystatml.models.evaluators import ByCoefficient, UserLikelihood
from pystatml.numerics.memory import keep_freed_columns
from pystatml.output.progress import Progress
from pystatml.runtime.session import Session
from pystatml.syntax.numlist import to_number

Bounds = dict[str, tuple[float, float]]

_OTHER_ROWS = [
    "Warning: rows depend on the equations of other rows, which lf does not allow.",
    "    Derivatives are taken as under gf0 here. In Stata they would be wrong, and",
    "    so would the results. Use method gf0 or d0.",
]


@contextmanager
def running(session: Session, model: Model) -> Iterator[Evaluator]:
    keep_freed_columns()
    shows_bar = session.out.is_terminal and not session.out.quiet
    with (
        opened_workspace(session, model) as workspace,
        Progress(shows_bar, f"Calls of {model.program}") as progress,
    ):
        if model.is_in_mata:
            from pystatml.commands.ml.mata_evaluator import MataEvaluator

            yield MataEvaluator(workspace, progress)
        else:
            yield Evaluator(workspace, progress)


def prepared_likelihood(evaluator: Evaluator) -> UserLikelihood[Evaluator]:
    """Ready for derivatives at the model's current values, which must be feasible."""
    model, method = evaluator.model, evaluator.method
    rounded = left = rounded_variables(evaluator, model.b)
    if rounded:
        evaluator.promotes_floats = True
        left = rounded_variables(evaluator, model.b)
    evaluator.progress.hide()
    for variable in rounded:
        if variable.name not in model.warned:
            evaluator.session.out.lines(variable.warning(is_cured=variable not in left))
            model.warned.add(variable.name)
    precision = FLOAT_PRECISION if left else DOUBLE_PRECISION
    likelihood = likelihood_of(evaluator, 0 if method.is_debug else method.order, precision)
    if not (method.takes_indexes and reads_other_rows(evaluator, model.b, likelihood.at(model.b))):
        return likelihood
    if _OTHER_ROWS[0] not in model.warned:
        evaluator.session.out.lines(_OTHER_ROWS)
        model.warned.add(_OTHER_ROWS[0])
    return ByCoefficient(evaluator, 0, precision)


def require_feasible(evaluator: Evaluator) -> None:
    model = evaluator.model
    model.b = model.admissible(model.b)
    # As in Stata, the first call asks for the derivatives: some evaluators prepare for them then.
    todo = 0 if model.method.is_debug else model.method.order
    if not np.isfinite(evaluator(model.b, todo).total):
        raise infeasible(evaluator, [model.b], 1400, "initial values not feasible")


def search(
    evaluator: Evaluator,
    bounds: Bounds,
    repeat: int,
    *,
    is_logged: bool,
    rescale: bool = True,
    restart: bool = False,
    trace: bool = False,
) -> None:
    """Improve the model's current values, or fail if no feasible ones can be found."""
    model, out = evaluator.model, evaluator.session.out
    blocks = [Block(eq.positions, eq.unit, bounds.get(eq.name)) for eq in model.equations]
    value_at = quick_values(likelihood_of(evaluator, 0))
    searcher = Search(
        value_at, blocks, lambda count: model.random.uniforms(count), model.admissible
    )
    for stage, point in searcher.stages(model.b, repeat, rescale, restart):
        if stage == "feasible" and not point.is_feasible:
            halves = model.admissible(np.concatenate([block.unit / 2 for block in blocks]))
            error = infeasible(evaluator, [halves, point.b], 491, "could not find feasible values")
            error.hint += (
                f"\nAll {MOST_FEASIBILITY_TRIES:,} tries failed. ml init sets other values."
            )
            raise error
        model.b = point.b
        if is_logged:
            evaluator.progress.hide()
            out.line(stage_line(stage, model.label, point))
            out.lines(coefficient_lines(model, {"Value": point.b}) if trace else ())


def stage_line(stage: str, label: str, point: Point) -> str:
    line = value_line(f"{stage.capitalize()}:", label, point.value if point.is_feasible else 0)
    return line if point.is_feasible else f"{line[:-6]}-<inf>  (could not be evaluated)"


def parse_bounds(model: Model, text: str) -> Bounds:
    """From `[name[:]] low high ...`; a pair without a name belongs to the next equation."""
    bounds: Bounds = {}
    words, following = re.sub(r"[+-]inf\b", ".", text).replace(":", " ").split(), 0
    while words:
        name = words.pop(0) if to_number(words[0]) is None else str(following + 1)
        equation = model.equation(name)
        low, high = (to_number(words.pop(0)) if words else None for _ in range(2))
        if low is None or high is None:
            raise invalid_syntax(f"Equation {equation.name} needs two numbers as its bounds.")
        bounds[equation.name] = (high, low) if high < low else (low, high)
        following = [each.name for each in model.equations].index(equation.name) + 1
    return bounds
