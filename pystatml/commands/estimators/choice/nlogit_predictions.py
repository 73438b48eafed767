"""Predictions after nlogit, at each level of its tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pystatml.commands.estimators.choice.predictions import ChoicePredictions
from pystatml.errors import StataError
from pystatml.estimation.prediction.covariates import Alternatives, Covariates, Equation
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.details import Record
from pystatml.models.logit_tree import LogitTree, Nesting
from pystatml.models.nested_logit import Level, tree_levels
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class FittedTree(Record):
    """Each list but the last runs from the top level to the alternatives."""

    kind = "nested logit tree"

    variables: list[str]
    equations: list[list[str]]
    #: Each alternative's node.
    nodes: list[list[int]]
    #: The value of the base node.
    bases: list[str]
    #: The variables of the levels' equations that vary within cases.
    specific: list[str]


class NlogitPredictions(ChoicePredictions):
    """A statistic has a column for each level, unless hlevel() picks one."""

    statistics, for_margins = "Pr xb CONDp iv stdp SCores", "pr xb condp"
    options = "altwise HLevel()"
    meanings = """
        pr         -- The probability that this row's alternative is chosen. With stub*, this and
                   -- the next three give a variable for each level of the tree.
        condp      -- The probability of the branch, given the nest above it.
        iv         -- The inclusive value of each nest.
        hlevel(#)  -- The level to predict, counted from the top. One new variable gets the lowest
                   -- by default.
    """

    @cached_property
    def tree(self) -> FittedTree:
        return self.e.record(FittedTree)

    @cached_property
    def alternatives(self) -> Alternatives:
        """Variables of the levels' equations may vary among the alternatives too."""
        usual = super().alternatives
        return usual._replace(specific=[*usual.specific, *self.tree.specific])

    @cached_property
    def equations(self) -> list[Equation]:
        levels = zip(self.tree.variables, self.tree.equations, self.tree.nodes, strict=True)
        return [self.utility(level, [names[n] for n in nodes]) for level, names, nodes in levels]

    def require_predictable(self, covariates: Covariates) -> None:
        self.alternatives.codes(covariates)

    def pr(self, options: Options) -> Statistic:
        def probabilities(at: Point) -> Floats:
            return np.cumprod(self._shares(at), axis=1, dtype=np.float64)

        return self._by_level(options, "Pr({} alternatives)", probabilities)

    def condp(self, options: Options) -> Statistic:
        return self._by_level(options, "Pr({} alternatives | nest)", self._shares)

    def iv(self, options: Options) -> Statistic:
        def inclusive_values(at: Point) -> Floats:
            return np.column_stack([level.inclusive for level in self._levels(at)])[:, :-1]

        if len(self.equations) == 1:
            raise StataError(198, "option iv not allowed", "The model has no nests.")
        return self._by_level(options, "Inclusive value of {}", inclusive_values, -1)

    def xb(self, options: Options) -> Statistic:
        return self._by_level(options, "Linear prediction for {}", lambda at: at.indexes)

    def stdp(self, options: Options) -> Statistic:
        return self._by_level(options, "S.E. of the prediction for {}", self.index_errors)

    def scores(self, options: Options) -> Statistic:
        def scores(at: Point) -> Floats:
            design = np.hstack([eq.design(at.covariates) for eq in at.equations])
            places = [p for eq in at.equations for p in eq.estimated] + list(at.parameter_positions)
            chosen, weights = at.column(self.depvar) != 0, np.ones(at.groups.count)
            model = LogitTree(design, chosen, at.groups, weights, None, self._nesting(at))
            return model.scores(at.b[places])[:, np.argsort(places)]

        options.refuse("hlevel", "It does not go with scores.")
        return self.case_scores(scores)

    def _nesting(self, at: Point) -> Nesting:
        depths = [depth for depth, eq in enumerate(at.equations) for _ in eq.estimated]
        nests = [np.array(nodes) for nodes in self.tree.nodes[:-1]]
        return Nesting(nests, self.codes(at), bool(self.e.scalar("rum")), np.array(depths))

    def _levels(self, at: Point) -> list[Level]:
        return tree_levels(at.indexes, at.parameters, at.groups, self._nesting(at))

    def _shares(self, at: Point) -> Floats:
        return np.column_stack([level.share for level in self._levels(at)])

    def _by_level(
        self,
        options: Options,
        label: str,
        function: Callable[[Point], Floats],
        stop: int | None = None,
    ) -> Statistic:
        labels = [label.format(name) for name in self.tree.variables[:stop]]
        statistic = Statistic(labels, function, description=labels[-1], lone_column=len(labels) - 1)
        if level := options.integer("hlevel", 0, 1, len(labels)):
            statistic = Statistic(labels[level - 1], lambda at: function(at)[:, level - 1])
        return self.over_cases(statistic, options)
