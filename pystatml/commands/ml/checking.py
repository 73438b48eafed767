"""Trials of an evaluator: ml check, ml report and the debug methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.ml.derivatives import kind_found, kind_lines, made_exact, settled_kind
from pystatml.commands.ml.diagnosis import ignored_equations
from pystatml.commands.ml.evaluator import Evaluator, likelihood_of
from pystatml.commands.ml.listings import coefficient_lines
from pystatml.commands.ml.model import Model
from pystatml.commands.ml.running import prepared_likelihood, require_feasible, search
from pystatml.errors import StataError
from pystatml.estimation.maximizing import value_line
from pystatml.inference.curvature import Curvature
from pystatml.inference.differences.calibrated import DOUBLE_PRECISION
from pystatml.inference.likelihood import Likelihood
from pystatml.models.evaluators import ByCoefficient, UserLikelihood
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import formatted, general

# Gaps are in standard errors, roughly; numerical derivatives are far closer than this.
_TOLERANCE, _FLOAT_TOLERANCE = 1e-3, 0.1
# The ratio of the greatest curvature to the least, beyond which the least is not measured well.
_FLAT = 1e8
# In standard errors, and as a share of the curvature.
_TRIAL_STEP, _TRIAL_TOLERANCE = 0.1, 0.01


class _Test(NamedTuple):
    title: str
    #: It returns what is wrong, or "".
    run: Callable[[], str]


def check(evaluator: Evaluator) -> None:
    """The tests stop at the first that fails, since the later ones depend on it."""
    model, out = evaluator.model, evaluator.session.out
    start = model.b
    out.line()
    try:
        for number, test in enumerate(_tests(evaluator), 1):
            fault = test.run()
            evaluator.progress.hide()
            out.line(f"Test {number}: {test.title} ... {'FAILED' if fault else 'passed'}")
            if fault:
                raise StataError(9, f"{model.program} failed test {number} of ml check", fault)
        out.lines(kind_lines(_kind_of_derivatives(evaluator)))
    finally:
        model.b = start
    out.lines(["", f"{model.program} HAS PASSED ALL TESTS"])


def _kind_of_derivatives(evaluator: Evaluator) -> str:
    model = evaluator.model
    if exact := made_exact(prepared_likelihood(evaluator)):
        exact.gradient(model.b)
        evaluator.progress.hide()
        model.derivatives = kind_found(exact.obstacle)
        return model.derivatives
    return settled_kind(evaluator.session, model) or "numerical, while the evaluator is traced"


def _tests(evaluator: Evaluator) -> Iterator[_Test]:
    model, method = evaluator.model, evaluator.method
    yield _Test("It runs, and has feasible values", lambda: _find_generic_point(evaluator))
    b = model.b
    yield _Test("The same coefficients give the same value", lambda: _unsteadiness(evaluator, b))
    precision = prepared_likelihood(evaluator).precision
    yield _Test("Each equation is used", lambda: _unused(evaluator, b))
    if not (method.order or method.family == "lf"):
        return
    comparison = _Comparison(evaluator, b, precision)
    yield _Test(
        "The gradient is right" if method.order else "Each row stands alone", comparison.gradient
    )
    if method.order == 2:
        yield _Test("The Hessian is right", comparison.hessian)


class _Comparison:
    """The derivatives that a fit would use, beside plain differences of the log likelihood."""

    def __init__(self, evaluator: Evaluator, b: Floats, precision: float) -> None:
        self.model = model = evaluator.model
        numerical = ByCoefficient(evaluator, 0, precision)
        found, axes = numerical.hessian(b), numerical.axes.directions
        curved = np.nan_to_num(axes.T @ found[2] @ axes)
        self.is_flat = not curved.size or not np.linalg.cond(curved) < _FLAT
        used = likelihood_of(evaluator, model.method.order, precision).hessian(b)
        self.gradients = _free_part(model, used[1]), _free_part(model, found[1])
        self.hessians = _free_part(model, used[2]), _free_part(model, found[2])
        # The gradient keeps a chance zero on the diagonal from magnifying the gaps.
        curvatures = np.abs(np.diag(self.hessians[1])) + self.gradients[1] ** 2 / len(model.sample)
        self.scale = np.sqrt(curvatures)
        self.tolerance = _TOLERANCE if precision == DOUBLE_PRECISION else _FLOAT_TOLERANCE

    def gradient(self) -> str:
        fault = self._fault("gradient", *self.gradients, self.scale)
        is_plain = not fault or self.model.method.order
        return fault if is_plain else f"{fault}\nRows that depend on others need method d0 or gf0."

    def hessian(self) -> str:
        (used, found), units = self.hessians, np.outer(self.scale, self.scale)
        fault = self._fault("Hessian", used, found, units)
        if fault and not self._fault("Hessian", -used, found, units):
            return f"{fault}\nThe sign is reversed: see the option negh."
        return fault

    def _fault(self, what: str, used: Floats, found: Floats, units: Floats) -> str:
        gaps = np.nan_to_num(np.where(used == found, 0, np.abs(used - found) / units), nan=np.inf)
        if gaps.max(initial=0) <= self.tolerance:
            return ""
        worst = np.unravel_index(gaps.argmax(), gaps.shape)
        names = " and ".join(self.model.titles[self.model.free[i]] for i in worst)
        return (
            f"For {names}, the {what} is {general(used[worst])};\n"
            f"differences of the log likelihood give {general(found[worst])}."
        )


def wrong_derivative(likelihood: UserLikelihood[Evaluator], b: Floats) -> str:
    """What is wrong with the evaluator's own derivatives at this point, if anything is."""
    model = likelihood.evaluator.model
    if not likelihood.order:
        return ""
    try:
        comparison = _Comparison(likelihood.evaluator, b, likelihood.precision)
    except StataError:
        return ""
    if comparison.is_flat:
        return ""  # along a flat axis the differences are only rounding
    fault = comparison.gradient() or (comparison.hessian() if likelihood.order == 2 else "")
    return fault and f"The derivatives that {model.program} computes are wrong.\n{fault}"


def wrong_scale(likelihood: UserLikelihood[Evaluator], variance: Floats) -> str:
    """Derivatives that are wrong by a factor find the maximum, but give wrong standard errors.

    Two values on either side of it show that cheaply.
    """
    b, errors = likelihood.evaluator.model.b, np.sqrt(np.diag(variance))
    mixture = np.divide(np.cos(np.arange(len(b))), errors, 0 * errors, where=errors > 0)
    if not (length := mixture @ variance @ mixture) > 0:
        return ""
    step = variance @ mixture / np.sqrt(length)
    sides = (likelihood.value(b + sign * _TRIAL_STEP * step) for sign in (1, -1))
    bend = (2 * likelihood.value(b) - sum(sides)) / _TRIAL_STEP**2
    return wrong_derivative(likelihood, b + step) if abs(bend - 1) > _TRIAL_TOLERANCE else ""


def _find_generic_point(evaluator: Evaluator) -> str:
    """Slopes of zero would hide mistakes, so they are moved a little where that is feasible."""
    model = evaluator.model
    search(evaluator, {}, 0, is_logged=False)
    spreads = np.concatenate([eq.design.matrix.std(axis=0) for eq in model.equations])
    move = np.divide(np.cos(np.arange(len(spreads))), spreads, 0 * spreads, where=spreads > 0)
    for equation in model.equations:
        part = move[equation.positions]
        part -= equation.unit * (np.mean(equation.design.matrix @ part) - 1)
    trials = (model.admissible(model.b + share * move) for share in (0.05, 1e-3, 1e-6, 0))
    model.b = next((b for b in trials if np.isfinite(evaluator(b).total)), model.b)
    return ""


def _unsteadiness(evaluator: Evaluator, b: Floats) -> str:
    first = evaluator(b).total
    evaluator(b / 2)
    others = [evaluator(b, todo).total for todo in range(evaluator.method.order + 1)]
    if np.allclose(others, first, rtol=1e-11, atol=0):
        return ""
    values = ", ".join(general(value, 16) for value in (first, *others))
    return f"It gave {values}.\nMake random draws once, before ml model, and keep no state."


def _unused(evaluator: Evaluator, b: Floats) -> str:
    ignored = ignored_equations(evaluator, b)
    return f"The likelihood does not change with {', '.join(ignored)}." if ignored else ""


def report(evaluator: Evaluator) -> None:
    model, out = evaluator.model, evaluator.session.out
    require_feasible(evaluator)
    made_exact(likelihood := prepared_likelihood(evaluator))
    value, gradient, hessian = likelihood.hessian(model.b)
    if not np.isfinite(hessian + gradient).all():
        raise StataError(430, "could not calculate derivatives; missing values encountered")
    basis = model.free_basis
    curvature = Curvature(basis.T @ hessian @ basis)
    step = basis @ curvature.newton_direction(gradient @ basis)
    evaluator.progress.hide()
    out.lines(["", value_line("Current:", model.label, value), ""])
    out.lines(
        coefficient_lines(model, {"Value": model.b, "Gradient": gradient, "Newton step": step})
    )
    out.lines(["", f"Negative Hessian ({'concave' if curvature.is_concave else 'not concave'}):"])
    for start in range(0, len(gradient), 4):
        titles, columns = model.titles[start : start + 4], -hessian[start : start + 4]
        out.lines(coefficient_lines(model, dict(zip(titles, columns, strict=True))))


class Debugged(Likelihood):
    """The debug methods: numerical derivatives, with the evaluator's own compared to them."""

    def __init__(self, numerical: UserLikelihood[Evaluator]) -> None:
        self.numerical = numerical
        self.weights = numerical.weights
        self.evaluator = numerical.evaluator

    def contributions(self, b: Floats) -> Floats:
        return self.numerical.contributions(b)

    def scores(self, b: Floats) -> Floats:
        return self.numerical.scores(b)

    def value(self, b: Floats) -> float:
        return self.numerical.value(b)

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        return self.hessian(b)[:2]

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = self.numerical.hessian(b)
        method = self.evaluator.method
        own = self.evaluator(b, method.order)
        self.evaluator.progress.hide()
        pairs = ("gradient vector", own.gradient, gradient), ("Hessian", own.hessian, hessian)
        for what, given, found in pairs[: method.order]:
            given, found = (_free_part(self.evaluator.model, each) for each in (given, found))
            gap = np.max(np.abs(given - found) / (np.abs(found) + 1), initial=0)
            line = f"{method.name}:  mreldif({what}) = {formatted(float(gap), '%9.0g')}"
            self.evaluator.session.out.line(line)
        return value, gradient, hessian


def _free_part(model: Model, derivatives: Floats | None) -> Floats:
    """Numerical derivatives are taken only along the directions that the constraints leave."""
    part = np.asarray(derivatives) @ model.free_basis
    return part if part.ndim == 1 else model.free_basis.T @ part
