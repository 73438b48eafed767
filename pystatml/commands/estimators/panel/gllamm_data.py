"""gllamm's two shapes of data: a row for each response, or for each of its alternatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pystatml.data.groups import Groups
from pystatml.errors import StataError, unsupported
from pystatml.estimation.choice_sets import chosen_rows
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.outcomes import Outcomes, outcomes_of
from pystatml.estimation.request import Request
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term


@dataclass(frozen=True)
class Responses:
    """A multinomial logit in which every equation has the columns of `x`, a row for each response.

    Where covariates differ between alternatives, `x` holds those of all, and `ties` are the
    restrictions that leave each equation its own.
    """

    sample: Sample
    clusters: Groups
    outcomes: Outcomes
    x: Floats
    layout: Layout
    #: Equations x random effects: how much of each effect enters each equation.
    effects: Floats
    ties: Floats | None = None

    def tied(self, likelihood: Likelihood, further_parameters: int = 0) -> Likelihood:
        if self.ties is None:
            return likelihood
        ties = np.pad(self.ties, [(0, 0), (0, further_parameters)])
        return Constrained(likelihood, Constraints(ties, np.zeros(len(ties))))


def responses(request: Request, cluster: str, effects: Sequence[str]) -> Responses:
    """`effects` are the variables that multiply the random effects; _cons for an intercept."""
    depvar, terms = request.model()
    needed = [depvar, cluster, *(name for name in effects if name != "_cons")]
    if "expanded" in request.options:
        return _expanded(request, terms, needed, effects)
    sample = request.sample(terms, *needed).grouped_by(cluster)
    outcomes = _outcomes(request, depvar, sample)
    design = request.design(terms, sample, request.has_constant)
    shares = [_constant_rows(name, request.column(name, sample)[:, None]) for name in effects]
    by_equation = np.tile(np.concatenate(shares), (outcomes.count - 1, 1))
    layout = _layout(outcomes, design)
    return Responses(sample, sample.panels, outcomes, design.matrix, layout, by_equation)


def _expanded(
    request: Request, terms: Sequence[Term], needed: Sequence[str], effects: Sequence[str]
) -> Responses:
    (depvar, cluster, *_), (response, marker, is_common) = needed, _expand_option(request)
    sample = request.sample(terms, *needed, response, marker)
    sample = sample.grouped_by(cluster, [response, depvar])
    sets = Groups.of_runs([sample.values(cluster), sample.values(response)])
    outcomes = _outcomes(request, depvar, sample)
    count, base = outcomes.count, outcomes.base
    if np.any(sets.sizes != count) or np.any(outcomes.codes != sets.row_numbers - 1):
        hint = f"Each {response} needs one complete row for each of the {count} values of {depvar}."
        raise unsupported("gllamm with choice sets that differ", f"{hint}\nSee mixlogit.")
    chosen = chosen_rows(sample, response, request.column(marker, sample), sets)
    shares = [_constant_rows(n, request.column(n, sample).reshape(-1, count)) for n in effects]
    by_equation = _against_base(np.transpose(shares)[None], base)[0]
    if is_common:
        design = request.within_design(terms, replace(sample, groups=sets))
        layout = Layout().add_equation(depvar, design)
        columns = _against_base(design.matrix.reshape(sets.count, count, -1), base)
    else:
        design = request.design(terms, sample.keep(outcomes.codes != base), request.has_constant)
        layout = _layout(outcomes, design)
        columns = design.matrix.reshape(sets.count, count - 1, -1)
    clusters = Groups(sample.panels.bounds // count)
    outcomes = replace(outcomes, codes=outcomes.codes[chosen])
    if not is_common and np.all(columns == columns[:, :1]):
        return Responses(sample, clusters, outcomes, columns[:, 0], layout, by_equation)
    x, ties = columns.reshape(sets.count, -1), _ties(count - 1, columns.shape[2], is_common)
    return Responses(sample, clusters, outcomes, x, layout, by_equation, ties)


def _expand_option(request: Request) -> tuple[str, str, bool]:
    """The variables that number the responses and mark the choices; whether slopes are common."""
    words = request.options.text("expanded").split()
    response, marker = (variables.varname(request.session, word) for word in words[:2])
    return response, marker, words[2] == "o"


def _outcomes(request: Request, depvar: str, sample: Sample) -> Outcomes:
    outcomes = outcomes_of(request, depvar, sample, "basecategory")
    names = [f"c{for_macro(value)}" for value in outcomes.values]
    base = outcomes.base if "basecategory" in request.options else 0
    return replace(outcomes, base=base, equations=names)


def _layout(outcomes: Outcomes, design: Design) -> Layout:
    layout = Layout()
    for eq in np.delete(outcomes.equations, outcomes.base).tolist():
        layout.add_equation(eq, design)
    return layout


def _constant_rows(name: str, values: Floats) -> Floats:
    """The row that every response has."""
    if np.any(values != values[0]):
        hint = "A variable of eqs() may differ between alternatives only. See mixlogit."
        raise unsupported(f"gllamm with a random slope of {name}", hint)
    return np.array(values[0])


def _against_base(values: Floats, base: int) -> Floats:
    """Of responses x alternatives x columns: the other alternatives, less the base."""
    if not values.shape[2]:
        raise StataError(102, "too few variables specified")
    return np.delete(values - values[:, [base]], base, axis=1)


def _ties(equations: int, width: int, is_common: bool) -> Floats:
    """An equation has zeros for the other alternatives' columns, and perhaps the last's slopes."""
    unit = np.eye(equations**2 * width).reshape(equations, equations, width, -1)
    rows = [unit[i, j] for i, j in np.ndindex(equations, equations) if i != j]
    rows += [unit[i, i] - unit[-1, -1] for i in range(equations - 1) if is_common]
    return np.reshape(rows, (-1, unit.shape[-1]))
