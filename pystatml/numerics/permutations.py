"""Sums of exp(indexes) over permutations of each panel's outcomes: all of them, or a sample.

Outcomes are coded by equation here, and the base outcome, whose index is zero, comes last.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.compiled import permutation_samples
from pystatml.numerics.memory import require_memory
from pystatml.numerics.panel_blocks import PanelBlock, split_panels
from pystatml.numerics.threads import thread_count

#: The most states in a panel: about 10,000 rows with two outcomes, or 280 with four.
MOST_STATES = 25_000_000
#: The most sampled permutations without `force`, as in Stata.
MOST_SAMPLED = 50_000_000
_MOST_RANKS = 2**53  # a uniform has no more bits to choose with
_MOST_SAMPLED_OUTCOMES = 256  # a row takes a byte
_BLOCK_COST = 300_000
_FEWER_STATES = "Split the longest panels into shorter spells, or merge rare outcomes."
_SMALLER_SAMPLE = "Leave out rsample(): the exact likelihood lists no permutations."


class Sums(NamedTuple):
    """A block's sums. Means are over the permutations, each weighted by its term of the sum."""

    #: Panels: the log of the sum.
    logs: Floats
    #: Rows x equations: the probability that the row has the outcome. From order 1.
    probabilities: Floats
    #: Rows x equations x coefficients: the mean product of the row's having the outcome
    #: and the sufficient statistic of the rows above it. From order 2.
    histories: Floats


class Permutations(ABC):
    """The sequences that stand in the denominator of each panel's conditional likelihood."""

    blocks: list[PanelBlock]

    def __init__(self, counts: Integers) -> None:
        """`counts` (panels x outcomes)."""
        self.counts = counts

    @cached_property
    def totals(self) -> list[int]:
        """Each panel's number of distinct permutations, exactly."""
        return list(map(cache(_multinomial), map(tuple, np.sort(self.counts).tolist())))

    def sums(self, block: PanelBlock, indexes: Floats, x: Floats, order: int) -> Sums:
        """For the block's own `indexes` (rows x equations) and `x` (rows x terms), and
        derivatives up to this order.
        """
        rows, equations = indexes.shape
        sums = Sums(
            np.empty(block.count),
            np.zeros((rows if order >= 1 else 0, equations)),
            np.zeros((rows if order >= 2 else 0, equations, equations * x.shape[1])),
        )
        self._fill(block, indexes, x, sums)
        return sums

    @abstractmethod
    def _fill(self, block: PanelBlock, indexes: Floats, x: Floats, sums: Sums) -> None:
        """The shapes are those of `sums`."""


class AllPermutations(Permutations):
    """Raises StataError at once if a panel has too many states."""

    def __init__(self, counts: Integers, bounds: Integers, parameters: int) -> None:
        """`counts` (panels x outcomes), `bounds` (panels + 1)."""
        super().__init__(counts)
        with np.errstate(over="ignore"):
            states = np.prod(counts + 1.0, axis=1)
        _require_few_states(counts[states.argmax()], parameters)
        costs = states * counts.shape[1] + np.diff(bounds) * parameters
        self.blocks = split_panels(bounds, costs, _BLOCK_COST)

    def _fill(self, block: PanelBlock, indexes: Floats, x: Floats, sums: Sums) -> None:
        kernels.load("permutation_sums").sum_all(
            self.counts[block.panels], block.bounds, indexes, x, *_outputs(sums)
        )


class SampledPermutations(Permutations):
    """Each panel's observed sequence and ceil(percent / 100 * total) others, if it has as many.

    `uniforms(n)` gives the next n random numbers. A sample that is too large raises StataError
    before any is drawn.
    """

    def __init__(
        self,
        counts: Integers,
        bounds: Integers,
        outcome: Integers,
        percent: float,
        uniforms: Callable[[int], Floats],
        force: bool = False,
    ) -> None:
        """`counts` (panels x outcomes), `bounds` (panels + 1), `outcome` (rows)."""
        super().__init__(counts)
        self._draws = self._sample_sizes(percent, force)
        #: The number of sequences in all, the observed ones included.
        self.size = int(np.sum(self._draws + 1))
        lengths = (self._draws + 1).astype(np.float64) * np.diff(bounds)
        workspace = 24.0 * self._draws.max()
        require_memory(lengths.sum() + workspace, "The sampled permutations", _SMALLER_SAMPLE)
        self.blocks = split_panels(bounds, lengths, _BLOCK_COST)
        self._sequences = {
            block.panels.start: self._draw(block, outcome, uniforms) for block in self.blocks
        }

    def _sample_sizes(self, percent: float, force: bool) -> Integers:
        """The sequences to draw (panels)."""
        if not 0 < percent <= 100:
            raise StataError(198, "rsample() must be a percentage above 0 and at most 100")
        if self.counts.shape[1] > _MOST_SAMPLED_OUTCOMES:
            raise _too_many(f"rsample() takes at most {_MOST_SAMPLED_OUTCOMES} outcomes.")
        # In binary, 7% of 100 is a little above 7, and would be rounded up to 8.
        above, below = (Fraction(str(percent)) / 100).as_integer_ratio()
        draws = [min(-(-total * above // below), total - 1) for total in self.totals]
        size = sum(draws) + len(draws)
        if size > (_MOST_RANKS if force else MOST_SAMPLED):
            limit = "" if force else f", and the limit without force is {MOST_SAMPLED:,}"
            raise _too_many(f"The sample would hold {count_text(size)} permutations{limit}.")
        if (most := max(self.totals)) > _MOST_RANKS:
            raise _too_many(f"A panel has {count_text(most)} permutations, too many to draw from.")
        return np.array(draws, dtype=np.int64)

    def _draw(
        self, block: PanelBlock, outcome: Integers, uniforms: Callable[[int], Floats]
    ) -> bytearray:
        """`outcome` (rows of all panels)."""
        draws = self._draws[block.panels]
        sequences = bytearray(int((draws + 1) @ np.diff(block.bounds)))
        permutation_samples.draw(
            outcome[block.rows].astype(np.uint8),
            block.bounds,
            np.array(self.totals[block.panels], dtype=np.int64),
            draws,
            uniforms(int(draws.sum())),
            sequences,
        )
        return sequences

    def _fill(self, block: PanelBlock, indexes: Floats, x: Floats, sums: Sums) -> None:
        sequences = self._sequences[block.panels.start]
        permutation_samples.sum_drawn(
            sequences, self._draws[block.panels], block.bounds, indexes, x, *_outputs(sums)
        )


def _outputs(sums: Sums) -> tuple[Floats, Floats | None, Floats | None]:
    """The kernels take None for what was not asked for."""
    logs, probabilities, histories = sums
    return (
        logs,
        probabilities if len(probabilities) else None,
        histories if len(histories) else None,
    )


def count_text(count: int) -> str:
    """With commas, or as a power of ten where that is too long; it may exceed any float."""
    if count < 10**15:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.2f}e+{exponent:.0f}"


def _multinomial(counts: tuple[int, ...]) -> int:
    rows, total = 0, 1
    for count in counts:
        rows += count
        total *= math.comb(rows, count)
    return total


def _too_many(cause: str) -> StataError:
    return StataError(915, "too many permutations to sample", f"{cause}\n{_SMALLER_SAMPLE}")


def _require_few_states(counts: Integers, parameters: int) -> None:
    """`counts` (outcomes) are one panel's."""
    states = math.prod(count + 1 for count in counts.tolist())
    outcomes = int(np.count_nonzero(counts))
    panel = f"A panel of {counts.sum():,} rows and {outcomes} outcomes"
    if states > MOST_STATES:
        raise StataError(
            915,
            "panel too long for the conditional likelihood",
            f"{panel} needs a sum over {count_text(states)} states, and the limit is "
            f"{MOST_STATES:,}.\n{_FEWER_STATES}\nA random-effects model has no such limit.",
        )
    ring = 2 * states / (counts.max() + 1)
    doubles = states * outcomes + ring * (parameters + 2)
    way_out = f"{_FEWER_STATES}\nEach thread needs its own memory, so fewer threads need less."
    require_memory(8.0 * doubles * thread_count(), panel, way_out)
