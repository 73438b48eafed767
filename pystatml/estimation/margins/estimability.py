"""Finds margins that depend on a coefficient which the data did not identify."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups, sort_order
from pystatml.data.terms import is_base, is_estimated, parts_of
from pystatml.estimation.margins.population import Population
from pystatml.estimation.prediction.covariates import Covariates, equations_of
from pystatml.models.linear_panel import within_panels
from pystatml.numerics.arrays import Floats

TOLERANCE = 1e-6


class _Relation(NamedTuple):
    terms: list[str]
    #: Terms x omitted terms: the combinations that vanish in the estimation sample.
    coefficients: Floats
    #: Only the differences among a case's alternatives count.
    is_within: bool


class Estimability:
    """In the estimation sample, an omitted cell's column is a combination of the other columns.

    A margin is estimable if its average of the columns obeys the same relation. A term that was
    omitted for another reason, such as fixed effects, must keep its observed average.
    """

    def __init__(self, population: Population, is_wanted: bool, of_choices: bool = False) -> None:
        """With `of_choices`, what is the same for all of a case's alternatives cancels."""
        source, empty = population.source, population.source.e.details.empty
        equations = equations_of(source.e, source.parameter_positions) if is_wanted else []
        common = source.alternatives.variable if source.alternatives and of_choices else None
        kinds = dict.fromkeys((eq.terms, eq.name == common) for eq in equations if eq.estimated)
        self._relations = [
            _relation(population, terms, is_within)
            for terms, is_within in kinds
            if any(_is_omitted_cell(t) and (t in empty or not is_base(t)) for t in terms)
        ]
        self.count: int = sum(relation.coefficients.shape[1] for relation in self._relations)
        self._observed = self._gaps(population.observed) if self._relations else 0.0

    def departures(self, covariates: Covariates) -> Floats:
        """Rows x omitted terms: zero on average where a margin is estimable."""
        return self._gaps(covariates) - self._observed

    def _gaps(self, covariates: Covariates) -> Floats:
        gaps = [np.zeros((len(covariates), 0))]
        for terms, coefficients, is_within in self._relations:
            gap, cases = covariates.design(terms) @ coefficients, covariates.groups
            gaps.append(within_panels(gap, cases) if is_within and cases else gap)
        return np.hstack(gaps)


def _is_omitted_cell(term: str) -> bool:
    return not is_estimated(term) and any(part.level is not None for part in parts_of(term))


def _relation(population: Population, terms: tuple[str, ...], is_within: bool) -> _Relation:
    kept = list(dict.fromkeys([*filter(is_estimated, terms), "_cons"]))
    omitted = list(filter(_is_omitted_cell, terms))
    data, rows = population.fitted.observed, population.fitted.rows
    columns = population.fitted.design([*kept, *omitted])
    is_complete = ~np.isnan(columns).any(axis=1)
    scales = np.sqrt(np.mean(columns[is_complete] ** 2, axis=0))
    scales[scales == 0] = 1
    columns = columns[is_complete] / scales
    if is_within:
        cases = data[population.source.e.macro("caseid")].values[rows[is_complete]]
        order = sort_order([cases])
        columns = within_panels(columns[order], Groups.of_runs([cases[order]]))
    x, z = np.hsplit(columns, [len(kept)])
    coefficients = np.linalg.lstsq(x, z)[0]
    is_exact = np.abs(z - x @ coefficients).max(axis=0) < TOLERANCE
    relation = np.vstack([-coefficients * is_exact, np.eye(len(omitted))]) / scales[:, None]
    is_needed = is_exact | ~np.array(list(map(is_base, omitted)))
    return _Relation([*kept, *omitted], relation[:, is_needed], is_within)
