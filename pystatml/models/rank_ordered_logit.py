"""The rank-ordered logit: each rank is a choice among the alternatives that remain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.models.logit_tree import Derivatives, LogitTree
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.log_sums import log_sum_and_shares
from pystatml.numerics.memory import require_memory

_TIED_ROWS_PER_BATCH = 2000


def rank_order(places: Floats, is_ranked: Mask, cases: Groups) -> tuple[Integers, Groups]:
    """The order of the rows that the likelihood needs, and its runs of equal ranks.

    `places` (rows), where the lowest is the best; `is_ranked` (rows).
    """
    places = np.where(is_ranked, places, np.inf)
    order = np.lexsort((places, cases.index))
    return order, Groups.of_runs([cases.index, places[order]])


def _spans(starts: Integers, stops: Integers) -> tuple[Integers, Groups]:
    """The rows from each start up to its stop, one span after another. Both are (spans)."""
    spans = Groups(np.append(0, np.cumsum(stops - starts)))
    return np.arange(spans.bounds[-1]) + spans.spread(starts - spans.starts), spans


class _ExactTies:
    """Ties of one size: the probability that all the tied rows beat the rest, in any order.

    With odds a_i of a tied row against the rest together, it is the integral over t > 0 of
    exp(-t) prod (1 - exp(-a_i t)). On the scale of ln t the trapezoid rule is exact to rounding.
    """

    def __init__(self, starts: Integers, size: int, stops: Integers, cases: Integers) -> None:
        """Each tie's first row, the row after its case's last, and its case: all (ties)."""
        self.cases, self._tied = cases, starts[:, None] + np.arange(size)
        self._rest, self._rests = _spans(starts + size, stops)
        step = min(0.25, 0.5 / np.sqrt(size))
        self._nodes = np.arange(-32, np.log(45 + 3 * size), step)
        self._log_weights = np.log(step) + self._nodes - np.exp(self._nodes)

    def derivatives(
        self, design: Floats, index: Floats, order: int, weights: Floats
    ) -> Derivatives:
        """As `LogitTree.derivatives`. `design` (rows x terms), `index` (rows), `weights` (ties)."""
        rests, rest = self._rests, index[self._rest]
        log_total = np.logaddexp.reduceat(rest, rests.starts)
        leads = index[self._tied] - log_total[:, None]
        hazards = np.exp(np.clip(leads[:, :, None] + self._nodes, -700, 6.5))
        logs = np.log(-np.expm1(-hazards)).sum(axis=1) + self._log_weights
        values, posterior = log_sum_and_shares(logs.T)
        if not order:
            return Derivatives(values, np.zeros((0, len(values))), np.zeros((0, 0)))
        shares = np.exp(rest - rests.spread(log_total))
        centres = rests.sum(design[self._rest] * shares[:, None])
        gaps = design[self._tied] - centres[:, None]
        slopes = hazards / np.expm1(hazards)
        weighted = slopes * posterior.T[:, None]
        means = weighted.sum(axis=2)
        by_leads = weighted @ slopes.mT - means[:, :, None] * means[:, None]
        by_leads += np.sum(weighted * (1 - hazards - slopes), axis=2)[:, None] * np.eye(
            len(means.T)
        )
        hessian = np.tensordot(gaps * weights[:, None, None], by_leads @ gaps, ([0, 1], [0, 1]))
        spread = design[self._rest] - rests.spread(centres)
        hessian -= (spread.T * shares * rests.spread(weights * means.sum(axis=1))) @ spread
        return Derivatives(values, np.einsum("nd,ndk->kn", means, gaps), hessian)


class RankOrderedLogit(Likelihood):
    """A case's rows run from the best to the worst, and then the unranked ones follow."""

    def __init__(
        self,
        design: Floats,
        ranks: Groups,
        is_ranked: Mask,
        cases: Groups,
        method: str,
        weights: Floats,
        offset: Floats | None = None,
    ) -> None:
        """`design` (rows x terms), `is_ranked` and `offset` (rows), `weights` (cases).

        `ranks` are the runs of rows that share a case and a rank. The `method` for those is
        "exactm", "breslow" or "efron".
        """
        self.weights, self._design = weights, design
        self._offset = np.zeros(len(design)) if offset is None else offset
        is_exact = (ranks.row_counts > 1) & (method == "exactm")
        starts, stops = ranks.spread(ranks.starts), cases.spread(cases.bounds[1:])
        winners = np.flatnonzero(is_ranked & ~is_exact & (stops - starts > 1))
        size = 16.0 * (design.shape[1] + 4) * np.sum((stops - starts)[winners])
        require_memory(size, "The choices that the ranks imply", "Rank fewer alternatives.")
        rows, sets = _spans(starts[winners], stops[winners])
        # Efron takes a growing part of each tied row out of the denominator.
        discount = np.log1p(-(ranks.row_numbers[winners] - 1) / ranks.row_counts[winners])
        self._discount = discount if method == "efron" else np.zeros(len(winners))
        is_tied = ranks.index[rows] == sets.spread(ranks.index[winners])
        self._cases = cases.index[winners]
        self._choices = LogitTree(
            design[rows], rows == sets.spread(winners), sets, weights[self._cases],
            self._offset[rows] + np.where(is_tied, sets.spread(self._discount), 0),
        )  # fmt: skip
        has_rest = ranks.bounds[1:] < stops[ranks.starts]
        self._ties = list(_batches(ranks, (is_exact & is_ranked)[ranks.starts] & has_rest, cases))

    def contributions(self, b: Floats) -> Floats:
        return self._derivatives(b, 0).values

    def scores(self, b: Floats) -> Floats:
        return self._derivatives(b, 1).scores.T

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, scores, hessian = self._derivatives(b, 2)
        return float(np.sum(self.weights * values)), scores @ self.weights, hessian

    def _derivatives(self, b: Floats, order: int) -> Derivatives:
        choices = self._choices.derivatives(b, order, self._choices.weights)
        parts = [choices._replace(values=choices.values - self._discount)]
        index = self._design @ b + self._offset
        for ties in self._ties:
            parts.append(ties.derivatives(self._design, index, order, self.weights[ties.cases]))
        cases = np.concatenate([self._cases, *(ties.cases for ties in self._ties)])
        table = np.hstack([np.vstack([part.values, part.scores]) for part in parts])
        sums = np.array([np.bincount(cases, row, len(self.weights)) for row in table], float)
        hessian = np.sum([part.hessian for part in parts], axis=0) if order > 1 else choices.hessian
        return Derivatives(sums[0], sums[1:], (hessian + hessian.T) / 2)


def _batches(ranks: Groups, is_tie: Mask, cases: Groups) -> Iterator[_ExactTies]:
    """`is_tie` (runs of ranks)."""
    for size in np.unique(ranks.sizes[is_tie]).tolist():
        starts, step = (
            ranks.starts[is_tie & (ranks.sizes == size)],
            1 + _TIED_ROWS_PER_BATCH // size,
        )
        for some in np.split(starts, range(step, len(starts), step)):
            yield _ExactTies(some, size, cases.bounds[cases.index[some] + 1], cases.index[some])
