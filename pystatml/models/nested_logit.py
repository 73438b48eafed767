"""The probabilities of the nested logit, at each level of its tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups
from pystatml.models.logit_tree import Nesting
from pystatml.numerics.arrays import Column, Floats, Integers, Mask


class Level(NamedTuple):
    """For each row, of the node at one level that it belongs to."""

    #: Its probability within its parent.
    share: Floats
    #: Its inclusive value; zero for an alternative.
    inclusive: Floats


def varies_in_nest(values: Column, cases: Groups, nests: Integers) -> Mask:
    """(nests): whether any case has two values in the nest. `values` and `nests` (rows)."""
    keys = cases.index * (int(nests.max()) + 1) + nests
    some_value = np.zeros(keys.max() + 1, dtype=values.dtype)
    some_value[keys] = values
    return np.bincount(nests, some_value[keys] != values) > 0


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
