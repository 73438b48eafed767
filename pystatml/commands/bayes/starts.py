"""The starting values that the user gives the chains."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.bayes.model import Model
from pystatml.commands.bayes.names import braced, positions_in, without_matrix_marks
from pystatml.commands.bayes.options import MOST_NUMBERED_STARTS
from pystatml.commands.bayes.parameters import Role
from pystatml.errors import StataError, invalid_option
from pystatml.inference.bayes.posterior import Posterior
from pystatml.inference.bayes.priors import Triangle
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.syntax.options import Options

_PAIR = re.compile(r"\s*((?:\{[^{}]*\}\s*)+)([^{}]+)")


def given_starts(model: Model, options: Options, chains: int) -> Floats:
    """Chains x parameters, with NaN where the user gave nothing."""
    starts = np.full((chains, len(model.parameters.names)), np.nan)
    first = options.one_of("initial init1", "initial")
    _fill(starts, model, "initall", options)
    _fill(starts[:1], model, first, options)
    for number in range(2, MOST_NUMBERED_STARTS + 1):
        if number > chains:
            options.refuse(f"init{number}", f"There is no chain {number}; see nchains().")
        _fill(starts[number - 1 : number], model, f"init{number}", options)
    return starts


def _fill(starts: Floats, model: Model, option: str, options: Options) -> None:
    text, parameters = without_matrix_marks(options.raw(option)), model.parameters
    if _PAIR.sub("", text):
        raise invalid_option(option, f"Write it as in {option}({{y:x}} 0 {{sigma2}} 1).")
    for subjects, expression in _PAIR.findall(text):
        positions = positions_in(subjects, parameters.names)
        values = evaluate_matrix(model.request.session, expression).values
        size = len(parameters.effects)
        if positions == parameters.having(Role.MATRIX) and values.shape == (size, size):
            values = Triangle(size).elements(values)
        if values.size not in (1, len(positions)) or np.isnan(values).any():
            raise invalid_option(
                option, f"{expression.strip()} is no value for {subjects.strip()}."
            )
        starts[:, positions] = values.ravel()


def completed_start(model: Model, posterior: Posterior, given: Floats, default: Floats) -> Floats:
    """In the working parameters, as `default` is."""
    if np.isnan(given).all():
        return default
    natural = np.where(np.isnan(given), posterior.space.natural(default)[0], given)
    working = posterior.space.working(natural)
    for position in np.flatnonzero(~np.isfinite(working)):
        name = braced(model.parameters.names[position])
        hint = "It must lie strictly within the range that the model and the prior allow."
        raise StataError(198, f"the initial value of {name} is outside its support", hint)
    if not np.isfinite(posterior.value(working)):
        hint = "The posterior is zero there, as it is where cuts are out of order."
        raise StataError(198, "the initial values are outside the support", hint)
    return working
