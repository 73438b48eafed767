"""Finds margins that depend on a coefficient which the data did not identify."""

from __future__ import annotations

import numpy as np

from pystatml.data.terms import is_base, is_estimated, parts_of
from pystatml.estimation.margins.population import Population
from pystatml.estimation.prediction.covariates import Covariates, equations_of
from pystatml.numerics.arrays import Floats

TOLERANCE = 1e-6


class Estimability:
    """In the estimation sample, an omitted cell's column is a combination of the other columns.

    A margin is estimable if its average of the columns obeys the same relation. A term that was
    omitted for another reason, such as fixed effects, must keep its observed average.
    """

    def __init__(self, population: Population, is_wanted: bool) -> None:
        source, observed = population.source, population.observed
        #: The terms, and for each omitted one the coefficients of its relation to them.
        self._relations: list[tuple[list[str], Floats]] = []
        equations = equations_of(source.e, source.parameter_positions) if is_wanted else []
        for terms in dict.fromkeys(eq.terms for eq in equations if eq.estimated):
            empty = source.e.details.empty
            if any(
                _is_omitted_cell(term) and (term in empty or not is_base(term)) for term in terms
            ):
                self._relations.append(_relations(_fitted_rows(population), terms))
        self.count: int = sum(relation.shape[1] for _, relation in self._relations)
        self._observed = self._gaps(observed) if self._relations else 0.0

    def departures(self, covariates: Covariates) -> Floats:
        """Rows x omitted terms: zero on average where a margin is estimable."""
        return self._gaps(covariates) - self._observed

    def _gaps(self, covariates: Covariates) -> Floats:
        gaps = [covariates.design(names) @ relation for names, relation in self._relations]
        return np.hstack([np.zeros((len(covariates), 0)), *gaps])


def _is_omitted_cell(term: str) -> bool:
    return not is_estimated(term) and any(part.level is not None for part in parts_of(term))


def _fitted_rows(population: Population) -> Covariates:
    data = population.observed.observed
    rows = np.flatnonzero(population.source.e.in_sample(data))
    return Covariates(data, rows) if len(rows) else population.observed


def _relations(fitted: Covariates, terms: tuple[str, ...]) -> tuple[list[str], Floats]:
    kept = list(dict.fromkeys([*filter(is_estimated, terms), "_cons"]))
    omitted = list(filter(_is_omitted_cell, terms))
    columns = fitted.design([*kept, *omitted])
    columns = columns[~np.isnan(columns).any(axis=1)]
    scales = np.sqrt(np.mean(columns**2, axis=0))
    scales[scales == 0] = 1
    x, z = np.hsplit(columns / scales, [len(kept)])
    coefficients = np.linalg.lstsq(x, z)[0]
    is_exact = np.abs(z - x @ coefficients).max(axis=0) < TOLERANCE
    relation = np.vstack([-coefficients * is_exact, np.eye(len(omitted))]) / scales[:, None]
    return [*kept, *omitted], relation[:, is_exact | ~np.array(list(map(is_base, omitted)))]
