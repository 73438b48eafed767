"""Each row's part in the error of e(b), rebuilt after the fit from what predict calls scores."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pystatml.errors import INTERNAL_ERROR, StataError
from pystatml.estimation.fitted_sample import require_unchanged_data
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.survey import SurveyDesign
from pystatml.estimation.vce import VceChoice
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce, sandwich, totals_by
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.call import Survey
from pystatml.runtime.interpreter import execute
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Weight

# Scores by quadrature or differences give the fit's variances back to about this share.
_AGREEMENT = 1e-2


@dataclass(frozen=True)
class Influence:
    #: The rows of the estimation sample, in the order of the data.
    rows: Integers
    #: Rows x coefficients, weighted: their sum is the error of e(b).
    parts: Floats
    vce: Vce
    #: How many rows each stands for, under frequency weights.
    counts: Floats
    #: A small-sample factor of the variance.
    factor: float = 1.0
    #: Each row's panel, where a frequency weight stands for that many independent panels.
    panels: Integers | None = None

    def variance(self, jacobian: Floats, rows: Integers, own_parts: Floats) -> Floats:
        """Of statistics of e(b) and of `rows` by `own_parts` (statistics x rows)."""
        parts = self.parts @ jacobian.T
        parts[np.searchsorted(self.rows, rows)] += own_parts.T
        each = parts / self.counts[:, None]
        counts = self.counts
        if self.panels is not None:
            counts = counts[np.unique(self.panels, return_index=True)[1]]
            each = totals_by(self.panels, each, len(counts))
        return self.factor * sandwich(np.eye(len(jacobian)), each, counts, self.vce)


def influence_of(session: Session, source: Predictions) -> Influence:
    e = source.e
    if e.macro("vce") not in ("robust", "cluster", "linearized") or "V_modelbased" not in e:
        raise _refusal("Fit a likelihood or regress with vce(robust), vce(cluster) or svy.")
    require_unchanged_data(e, session.data)
    sample, vce = _sample_and_vce(session, source)
    scores = coefficient_scores(session, source, sample.rows) * sample.weights[:, None]
    counts = sample.weights if vce.frequency_weights else np.ones(len(sample))
    factor = 1.0
    if e.command == "regress" and vce.strata is None:
        factor = (e.scalar("N") - 1) / (e.scalar("N") - np.count_nonzero(np.diag(e.model_based)))
    found = Influence(sample.rows, scores @ e.model_based, vce, counts, factor)
    if vce.frequency_weights and vce.kind == "robust" and vce.clusters is not None:
        found = replace(found, panels=vce.clusters, vce=replace(vce, clusters=None))
    # The fit may have rescaled its weights. Beyond that, the parts must give its e(V) again.
    again = found.variance(np.eye(len(e.b)), sample.rows[:0], np.zeros((len(e.b), 0)))
    ratios = (np.diag(e.V) / np.diag(again))[np.diag(e.V) > 0]
    if not (len(ratios) and np.ptp(ratios) <= _AGREEMENT * np.median(ratios) < np.inf):
        raise _refusal("The scores that predict gives do not reproduce e(V).")
    return replace(found, parts=found.parts * np.sqrt(np.median(ratios)))


def _refusal(hint: str) -> StataError:
    return StataError(322, "cannot compute vce(unconditional)", hint)


def _sample_and_vce(session: Session, source: Predictions) -> tuple[Sample, Vce]:
    e = source.e
    sample = weighted_sample(session, e)
    if e.macro("vce") == "linearized":
        return sample, _survey_design(session, e).vce(sample)
    return sample, VceChoice(e.macro("vce"), e.macro("clustvar")).resolved(sample)


def weighted_sample(session: Session, e: Estimates) -> Sample:
    """e(sample) with the fit's weights, which are zero outside a survey's subpopulation."""
    in_sample = e.in_sample(session.data)
    rows = np.flatnonzero(in_sample)
    if e.macro("vce") == "linearized":
        design = _survey_design(session, e)
        return Sample(session.data, rows, (design.weights * design.members)[rows])
    weight = Weight(e.macro("wtype"), e.weight_expression) if e.weight_expression else None
    weights = weights_of(session, weight, in_sample.copy())[rows]
    return Sample(session.data, rows, weights, e.macro("wtype"))


def _survey_design(session: Session, e: Estimates) -> SurveyDesign:
    design = SurveyDesign(session, Survey(f"subpop({e.macro('subpop')})"))
    design.rows = e.in_sample(session.data)
    return design


def coefficient_scores(session: Session, source: Predictions, rows: Integers) -> Floats:
    """Rows x the columns of e(b), unweighted. A panel's or case's score is the sum of its rows'."""
    labels, columns = _predicted_scores(session)
    columns, count = np.nan_to_num(columns[rows]), len(source.e.b)
    equations, free = source.equations, source.parameter_positions
    covariates = Covariates(session.data, rows)
    if (own := source.by_coefficient(columns, covariates)) is not None:
        return own
    is_by_equation = len(labels) == len(equations) + len(free)
    if len(labels) == count and (labels[0].startswith("Score for") or not is_by_equation):
        return columns
    if not is_by_equation:
        raise _refusal("predict gives scores neither by equation nor by coefficient.")
    scores = np.zeros((len(rows), count))
    for equation, column in zip(equations, columns.T, strict=False):
        design = np.nan_to_num(equation.design(covariates))
        scores[:, list(equation.estimated)] = design * column[:, None]
    scores[:, free] = columns[:, len(equations) :]
    return scores


def _predicted_scores(session: Session) -> tuple[list[str], Floats]:
    """By the command itself, which may be a user's program."""
    data, results = session.data, session.r
    session.data = data.copy()
    session.enter()
    try:
        stub = session.temporary_name()
        with session.out.muted():
            execute(session, f"predict double {stub}* if e(sample), scores")
        made = [session.data[name] for name in session.data.variables if name.startswith(stub)]
        return [score.label for score in made], np.column_stack([score.values for score in made])
    except StataError as error:
        if error.rc == INTERNAL_ERROR:
            raise
        raise _refusal(f"It needs predict's scores, and predict said: {error.message}") from None
    finally:
        session.leave()
        session.data, session.r = data, results
