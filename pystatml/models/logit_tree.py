"""The likelihood of the nested logit at any depth; without nests, of the conditional logit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups, places_within
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.threads import map_blocks

# The cases in a tile of the kernel, and the numbers of the design in a block of tiles.
_LANES = 32
_BLOCK_NUMBERS = 150_000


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
        self._nodes = _Nodes(nesting.nests if nesting else [])
        terms = design.shape[1]
        self._order = np.append(
            np.arange(terms), terms + np.array(self._nodes.taus, dtype=np.int64)
        )
        self._blocks = [
            self._laid_out(members, cases, design, chosen, offset)
            for members in _similar_cases(cases.sizes, len(self._order))
        ]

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
        # Under the normalization, a nest's term does as well in each of the nest's leaves.
        is_tiered = nesting is not None and not nesting.is_normalized
        x = np.zeros((tiles, bounds[-1] if is_tiered else leaves, design.shape[1], _LANES))
        x[tile, leaf, :, lane] = design[rows]
        if nesting and is_tiered:
            for term in np.flatnonzero(nesting.term_levels < len(nesting.nests)):
                node = leaves + nodes.numbers[nesting.term_levels[term]][nesting.alternatives[rows]]
                x[:, :, term] = 0
                x[tile, node, term, lane] = design[rows, term]
        offsets = np.full((tiles, leaves, _LANES), -np.inf)
        offsets[tile, leaf, lane] = 0.0 if offset is None else offset[rows]
        places = slice(members[0], members[-1] + 1) if is_run else members
        return _Block(places, len(members), x, offsets, _tiled(leaf[chosen[rows]], -1), bounds)

    def contributions(self, b: Floats) -> Floats:
        return self.derivatives(b, 0, self.weights).values

    def scores(self, b: Floats) -> Floats:
        return self.derivatives(b, 1, self.weights).scores.T

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        values, scores, _ = self.derivatives(b, 1, self.weights)
        return float(np.sum(self.weights * values)), scores @ self.weights

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, scores, hessian = self.derivatives(b, 2, self.weights)
        return float(np.sum(self.weights * values)), scores @ self.weights, hessian

    def derivatives(self, b: Floats, order: int, weights: Floats) -> Derivatives:
        """Up to `order`; the others are empty. Only the Hessian takes the `weights` (cases)."""
        size, back = len(b), np.argsort(self._order)
        values, scores = np.empty(len(weights)), np.empty((size if order else 0, len(weights)))
        tree, point = kernels.load("logit_tree").Tree, b[self._order].astype(np.float64)
        is_normalized = not self._nesting or self._nesting.is_normalized

        def work(number: int, _: int) -> Floats:
            cases, count, x, offsets, chosen, bounds = self._blocks[number]
            own_values = np.empty(chosen.shape)
            own_scores = np.empty((size, *chosen.shape)) if order else None
            lower = np.zeros((size, size) if order > 1 else (0, 0))
            kernel = tree(x, offsets, chosen, bounds, is_normalized, point)
            if order > 1:
                kernel.likelihood(own_values, own_scores, _tiled(weights[cases], 0), lower)
            else:
                kernel.likelihood(own_values, own_scores)
            values[cases] = own_values.ravel()[:count]
            if own_scores is not None:
                scores[:, cases] = own_scores.reshape(size, own_values.size)[back, :count]
            return lower

        lowers = map_blocks(work, len(self._blocks), 1)
        if order < 2:
            return Derivatives(values, scores, np.zeros((0, 0)))
        lower = sum(lowers, np.zeros((size, size)))
        return Derivatives(values, scores, (lower + np.tril(lower, -1).T)[np.ix_(back, back)])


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


class Level(NamedTuple):
    """For each row, of the node at one level that it belongs to."""

    #: Its probability within its parent.
    share: Floats
    #: Its inclusive value; zero for an alternative.
    inclusive: Floats


def tree_levels(indexes: Floats, taus: Floats, cases: Groups, nesting: Nesting) -> list[Level]:
    """From the top level to the alternatives. `indexes` (rows x levels), `taus` (nests)."""
    nests = [level[nesting.alternatives] for level in nesting.nests]
    sizes = [int(level.max()) + 1 for level in nesting.nests]
    levels, utility = [], indexes[:, -1]
    inclusive: Floats = np.zeros(len(utility))
    copies: Integers = np.ones(len(utility), dtype=np.int64)
    for depth in range(len(nests) - 1, -2, -1):
        parent, tau = cases.index, np.ones(len(utility))
        if depth >= 0:
            parent = cases.index * sizes[depth] + nests[depth]
            tau = taus[sum(sizes[:depth]) + nests[depth]]
        index = utility / tau if nesting.is_normalized else utility
        top = np.full(parent.max() + 1, -np.inf)
        np.maximum.at(top, parent, index)
        odds = np.exp(index - top[parent])
        # A nest stands in each of its rows, and must count once.
        total = np.bincount(parent, odds / copies)[parent]
        levels.append(Level(odds / total, inclusive))
        inclusive, copies = top[parent] + np.log(total), np.bincount(parent)[parent]
        utility = indexes[:, max(depth, 0)] + tau * inclusive
    return levels[::-1]
