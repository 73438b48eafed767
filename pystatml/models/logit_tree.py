"""The likelihood of the nested logit at any depth; without nests, of the conditional logit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups, places_within
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.threads import map_blocks

# The cases in a tile of the kernel, and the numbers of the design in a block of tiles.
_LANES = 32
_BLOCK_NUMBERS = 250_000


class Nesting(NamedTuple):
    """The taus follow the coefficients, level by level from the top."""

    #: For each level above the alternatives, from the top: each alternative's nest, from 0.
    nests: Sequence[Integers]
    #: Rows: the alternative.
    alternatives: Integers
    #: Whether utilities are divided by their nest's tau, as utility maximization demands.
    is_normalized: bool
    #: Terms: the level whose utility each enters. The alternatives' level is the last.
    term_levels: Integers


class Derivatives(NamedTuple):
    values: Floats  # cases
    scores: Floats  # parameters x cases
    hessian: Floats


class _Nodes:
    """The nests as the kernel numbers them: from the bottom up, with siblings side by side."""

    def __init__(self, nests: Sequence[Integers]) -> None:
        """`nests` (levels x alternatives)."""
        #: For each level from the top: each alternative's nest, by the kernel's number.
        self.numbers: list[Integers] = []
        #: For each nest above the lowest, and the root: how many children it has.
        self.children: list[int] = []
        #: For each nest: its place among the taus.
        self.taus: list[int] = []
        sizes = [int(level.max()) + 1 for level in nests]
        ranks = np.zeros(len(nests[0]) if nests else 0, dtype=np.int64)
        for depth, (level, size) in enumerate(zip(nests, sizes, strict=True)):
            keys, ranks = np.unique(ranks * size + level, return_inverse=True)
            self.numbers.append(ranks + sum(sizes[depth + 1 :]))
            self.children[:0] = np.bincount(keys // size).tolist()
            self.taus[:0] = (keys % size + sum(sizes[:depth])).tolist()
        self.lowest = sizes[-1] if sizes else 1


class _Block(NamedTuple):
    """Some cases of about one size, laid out in tiles. The kernel describes the arrays."""

    cases: Integers | slice
    size: int
    x: Floats
    entries: Integers
    actors: Integers
    offsets: Floats
    chosen: Floats
    bounds: Integers


class LogitTree(Likelihood):
    def __init__(
        self,
        design: Floats,
        chosen: Mask,
        cases: Groups,
        weights: Floats,
        offset: Floats | None = None,
        nesting: Nesting | None = None,
    ) -> None:
        """`design` (rows x terms), `chosen` and `offset` (rows), `weights` (cases)."""
        self.weights, self._nesting = weights, nesting
        self._is_normalized = not nesting or nesting.is_normalized
        self._nodes = _Nodes(nesting.nests if nesting else [])
        terms = design.shape[1]
        self._order = np.append(
            np.arange(terms), terms + np.array(self._nodes.taus, dtype=np.int64)
        )
        #: A nested logit starts at the point where the search without nests ended.
        self._latest: dict[bytes, tuple[float, Floats, Floats]] = {}
        self._blocks: list[_Block] = []
        for members in _similar_cases(cases.sizes, len(self._order)):
            self._blocks.append(self._laid_out(members, cases, design, chosen, offset))

    def _laid_out(
        self, members: Integers, cases: Groups, design: Floats, chosen: Mask, offset: Floats | None
    ) -> _Block:
        """`members` (the block's cases). Each lowest nest has as many leaves as any case needs."""
        nesting, nodes, sizes = self._nesting, self._nodes, cases.sizes[members]
        case = np.repeat(np.arange(len(members)), sizes)
        leaf = np.arange(len(case)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        is_run = members[-1] - members[0] < len(members)
        first = int(cases.starts[members[0]])
        rows = slice(first, first + len(case)) if is_run else cases.starts[members][case] + leaf
        widths = np.array([sizes.max()])
        if nesting and nesting.nests:
            nest = nodes.numbers[-1][nesting.alternatives[rows]]
            keys = case * nodes.lowest + nest
            counts = np.bincount(keys, minlength=len(members) * nodes.lowest)
            widths = counts.reshape(len(members), -1).max(axis=0)
            leaf = (np.cumsum(widths) - widths)[nest] + places_within(keys)
        bounds = np.cumsum([0, *widths, *nodes.children], dtype=np.int64)
        tiles, leaves, (tile, lane) = -(-len(members) // _LANES), widths.sum(), divmod(case, _LANES)
        # Each node's row in the block, where the last is one of zeros.
        row_of = np.full((bounds[-1] + 1, tiles, _LANES), len(case))
        row_of[leaf, tile, lane] = np.arange(len(case))
        levels = np.full(len(row_of), len(nodes.numbers))
        # Under the normalization, a nest's term does as well in each of the nest's leaves.
        belongs = np.ones((len(row_of), design.shape[1]), dtype=bool)
        if nesting and not nesting.is_normalized:
            for level, numbers in enumerate(nodes.numbers):
                row_of[leaves + numbers[nesting.alternatives[rows]], tile, lane] = np.arange(
                    len(case)
                )
                levels[leaves + numbers] = level
            belongs = levels[:, None] == nesting.term_levels
        x, entries = _entries(design[rows].T, row_of, belongs)
        own_offsets = np.append(np.zeros(len(case)) if offset is None else offset[rows], -np.inf)
        offsets = own_offsets[row_of[:leaves].transpose(1, 0, 2).copy()]
        if self._blocks and np.array_equal(offsets, self._blocks[-1].offsets):
            offsets = self._blocks[-1].offsets  # balanced data need them only once
        return _Block(
            slice(members[0], members[-1] + 1) if is_run else members, len(members), x, entries,
            _actors(entries, bounds, self._is_normalized), offsets, _tiled(leaf[chosen[rows]], -1),
            bounds,
        )  # fmt: skip

    def contributions(self, b: Floats) -> Floats:
        return self.derivatives(b, 0, self.weights).values

    def scores(self, b: Floats) -> Floats:
        return self.derivatives(b, 1, self.weights).scores.T

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        values, scores, _ = self.derivatives(b, 1, self.weights)
        return float(np.sum(self.weights * values)), scores @ self.weights

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        if (key := b.tobytes()) not in self._latest:
            values, sums, hessian = self.derivatives(b, 2, self.weights, is_summed=True)
            self._latest = {key: (float(np.sum(self.weights * values)), sums.sum(axis=1), hessian)}
        value, gradient, hessian = self._latest[key]
        return value, gradient.copy(), hessian.copy()

    def derivatives(
        self, b: Floats, order: int, weights: Floats, is_summed: bool = False
    ) -> Derivatives:
        """Up to `order`; the others are empty. Only the Hessian takes the `weights` (cases).

        With `is_summed`, a column of the scores is a block's weighted sum, which saves memory.
        """
        size, back = len(b), np.argsort(self._order)
        values = np.empty(len(weights))
        scores = np.empty((size if order else 0, len(self._blocks if is_summed else weights)))
        tree, point = kernels.load("logit_tree").Tree, b[self._order].astype(np.float64)

        def work(number: int, _: int) -> Floats:
            cases, count, x, entries, actors, offsets, chosen, bounds = self._blocks[number]
            own_values = np.empty(chosen.shape)
            own_scores = np.zeros((size, *chosen.shape)) if order else None
            lower = np.zeros((size, size) if order > 1 else (0, 0))
            kernel = tree(x, entries, actors, offsets, chosen, bounds, self._is_normalized, point)
            if order > 1:
                kernel.likelihood(own_values, own_scores, _tiled(weights[cases], 0), lower)
            else:
                kernel.likelihood(own_values, own_scores)
            values[cases] = own_values.ravel()[:count]
            if own_scores is not None:
                found = own_scores.reshape(size, own_values.size)[:, :count]
                if is_summed:
                    scores[self._order, number] = found @ weights[cases]
                else:
                    scores[:, cases] = found[back]
            return lower

        lowers = map_blocks(work, len(self._blocks), 1)
        if order < 2:
            return Derivatives(values, scores, np.zeros((0, 0)))
        lower = sum(lowers, np.zeros((size, size)))
        return Derivatives(values, scores, (lower + np.tril(lower, -1).T)[np.ix_(back, back)])


def _entries(columns: Floats, row_of: Integers, belongs: Mask) -> tuple[Floats, Integers]:
    """The kernel's `x` and `entries`. Most constants and case-specific terms are zero in a leaf.

    `columns` (terms x rows), `row_of` (nodes x tiles x lanes), `belongs` (nodes x terms).
    """
    padded = np.zeros((len(columns), columns.shape[1] + 1))
    padded[:, :-1] = columns
    is_used = (padded != 0).take(row_of, axis=1).any(axis=(2, 3)).T & belongs
    nodes, terms = np.nonzero(is_used)
    x = np.empty((row_of.shape[1], len(nodes), _LANES))
    for entry, (node, term) in enumerate(zip(nodes.tolist(), terms.tolist(), strict=True)):
        x[:, entry] = padded[term].take(row_of[node])
    entries = np.full(is_used.shape, -1, dtype=np.int64)
    entries[nodes, terms] = np.arange(len(nodes))
    return x, entries


def _actors(entries: Integers, bounds: Integers, is_normalized: bool) -> Integers:
    """The kernel's `actors`, from its `entries` (nodes x terms) and `bounds` (nests + 2)."""
    nests, terms = len(bounds) - 1, entries.shape[1]
    moves = np.pad(entries >= 0, ((0, 0), (0, nests - 1)))
    actors = np.full((nests, moves.shape[1] + 1), -1, dtype=np.int64)
    for nest, (first, stop) in enumerate(pairwise(bounds)):
        among, is_tau = moves[first:stop].any(axis=0), np.arange(moves.shape[1]) == terms + nest
        moves[nest - nests] |= among | is_tau
        own = np.flatnonzero(among | is_tau if is_normalized else among)
        actors[nest, : len(own)] = own
    return actors


def _similar_cases(sizes: Integers, parameters: int) -> Iterator[Integers]:
    """Blocks of cases whose `sizes` (cases) differ little, since each is padded to the largest."""
    kinds = np.ceil(2 * np.log2(sizes)).astype(np.int64)
    for kind in np.flatnonzero(np.bincount(kinds)):
        members = np.flatnonzero(kinds == kind)
        step = _LANES * (1 + _BLOCK_NUMBERS // (_LANES * sizes[members[0]] * (1 + parameters)))
        yield from np.split(members, range(step, len(members), step))


def _tiled(values: Floats | Integers, padding: float) -> Floats:
    """(cases) -> tiles x lanes."""
    tiles = np.full((-(-len(values) // _LANES), _LANES), padding, dtype=np.float64)
    tiles.ravel()[: len(values)] = values
    return tiles
