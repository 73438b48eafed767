"""Gives an evaluator exact derivatives where it can have them, and says which kind it has."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from pystatml.commands.ml.evaluator import Evaluator
from pystatml.commands.ml.expression_evaluator import ExpressionEvaluator
from pystatml.commands.ml.model import Model
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.evaluation import Specification
from pystatml.models.evaluators import UserLikelihood
from pystatml.numerics.arrays import Floats
from pystatml.runtime.session import Session

if TYPE_CHECKING:
    from pystatml.autodiff.checked import ExactDerivatives
    from pystatml.autodiff.graph import CannotFollow

_MANY_ROWS = 10_000
_NO_MAXIMUM = 430
_EXACT = "exact, from a record of what the evaluator computes"


def settled_kind(session: Session, model: Model) -> str:
    """The kind of derivatives, where that does not depend on what the evaluator does."""
    if model.method.order and not model.method.is_debug:
        hessian = ", with a numerical Hessian" if model.method.order < 2 else ""
        return f"the evaluator's own{hessian}"
    if model.method.is_debug:
        return "numerical, to compare with the evaluator's own"
    if model.is_in_mata:
        return "numerical, because the evaluator is in Mata"
    if not session.settings.autodiff:
        return "numerical, because autodiff is set off"
    if model.method.takes_indexes and is_quicker_by_differences(model.specification()):
        return "numerical, because with one equation and many observations they are quicker"
    return ""


def is_quicker_by_differences(model: Specification) -> bool:
    """Where each row has its own value of one equation, two more calls give all derivatives."""
    return len(model.equations) == 1 and len(model.row_weights) > _MANY_ROWS


def _may_record(evaluator: Evaluator) -> bool:
    """Whoever traces the evaluator wants to see each call."""
    return not (settled_kind(evaluator.session, evaluator.model) or evaluator.is_traced)


def quick_values(likelihood: UserLikelihood[Evaluator]) -> Callable[[Floats], float]:
    """For the search for a start, in which floats are still rounded, as in Stata."""
    evaluator = likelihood.evaluator
    if not _may_record(evaluator):
        return likelihood.value
    from pystatml.autodiff.replayed import ReplayedValues
    from pystatml.commands.ml.recording.evaluators import recorded

    evaluator.searched = ReplayedValues(
        likelihood.value, lambda b: recorded(evaluator, likelihood.axes, b, allows_floats=True)
    )
    return evaluator.searched


def made_exact(likelihood: UserLikelihood[Evaluator]) -> ExactDerivatives | None:
    evaluator, axes = likelihood.evaluator, likelihood.axes
    if not _may_record(evaluator):
        return None
    from pystatml.autodiff.checked import ExactDerivatives
    from pystatml.commands.ml.recording.evaluators import recorded

    searched, evaluator.searched = evaluator.searched, None
    earlier = searched.record if searched and not evaluator.promotes_floats else None
    exact = ExactDerivatives(evaluator, axes, partial(recorded, evaluator, axes), earlier)
    likelihood.exact = exact
    return exact


def make_expression_exact(likelihood: UserLikelihood[ExpressionEvaluator], text: str) -> None:
    evaluator, axes = likelihood.evaluator, likelihood.axes
    is_allowed = evaluator.session.settings.autodiff and not evaluator.derivatives
    if not is_allowed or is_quicker_by_differences(likelihood.model):
        return
    from pystatml.autodiff.checked import ExactDerivatives
    from pystatml.commands.ml.recording.evaluators import recorded_expression

    likelihood.exact = ExactDerivatives(
        evaluator, axes, lambda b: recorded_expression(evaluator, axes, text)
    )


def confirmed_fit(
    request: Request, likelihood: UserLikelihood[Any], fit: Callable[[], Estimates]
) -> Estimates:
    """Numerical derivatives have the last word if exact ones lead nowhere, or fail their check."""
    if (exact := likelihood.exact) is None:
        return fit()
    try:
        e = fit()
        if exact.confirm(e.b[[is_estimated(name.name) for name in e.names]]):
            return e
        fault = "fail their check"
    except StataError as error:
        if error.rc != _NO_MAXIMUM or not exact.was_used:
            raise
        fault = "lead to no maximum"
        exact.give_up(f"its exact derivatives {fault}")
    request.log(f"note: the exact derivatives {fault}; starting again with numerical ones")
    likelihood.start_afresh()
    return fit()


def kind_found(obstacle: CannotFollow | None) -> str:
    if obstacle is None:
        return _EXACT
    return "\n".join(filter(None, [f"numerical, because {obstacle}", obstacle.line]))


def foreseen_kind(likelihood: UserLikelihood[Evaluator]) -> str:
    """From a record alone, which leaves no trace of the evaluator in the session."""
    from pystatml.autodiff.graph import CannotFollow
    from pystatml.commands.ml.recording.evaluators import recorded

    evaluator = likelihood.evaluator
    evaluator.promotes_floats = True
    try:
        recorded(evaluator, likelihood.axes, evaluator.model.b)
    except CannotFollow as obstacle:
        return kind_found(obstacle)
    return kind_found(None)


def kind_lines(kind: str) -> list[str]:
    reason, *line = kind.splitlines()
    lines = textwrap.wrap(reason, 78, initial_indent="Derivatives:    ", subsequent_indent=16 * " ")
    return lines + [f"    {text}" for text in line]
