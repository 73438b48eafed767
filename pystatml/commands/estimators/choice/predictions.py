"""What the predictions of all choice models share: one utility for each row of a case."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pystatml.estimation.choices import FittedAlternatives
from pystatml.estimation.prediction.covariates import (
    Alternatives,
    Covariates,
    Equation,
    equations_of,
)
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.scores import unit_scores
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats, Integers
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class Utility(Equation):
    """Several equations as one, in which a case-specific term counts in its alternatives' rows."""

    #: The alternatives variable, and for each such term's place in e(b) the values that have it.
    variable: str = ""
    owners: Mapping[int, Sequence[float | str]] = field(default_factory=dict)

    def column(self, covariates: Covariates, position: int) -> Floats:
        column = super().column(covariates, position)
        if position not in self.owners:
            return column
        found = covariates.values(self.variable)
        return column * np.any([found == value for value in self.owners[position]], axis=0)


class ChoicePredictions(Predictions):
    """For a fit that `store_choices` describes. A subclass gives `pr`, through `probability`."""

    statistics, for_margins = "Pr xb stdp SCores", "pr xb"
    options = "altwise NOOFFset"
    meanings = """
        pr       -- The probability that this row's alternative is chosen.
        xb       -- Its utility, without the error.
        scores   -- A variable for each column of e(b), whose sum over a case's rows is the
                 -- derivative of its log likelihood. Give stub*.
        altwise  -- A missing value leaves out its row only, and not its whole case.
    """

    @cached_property
    def _separate_equations(self) -> list[Equation]:
        return equations_of(self.e, self.parameter_positions)

    @cached_property
    def alternatives(self) -> Alternatives:
        variable, values = self.e.macro("altvar"), self.e.record(FittedAlternatives).values
        labels = [self.e.macro(f"alt{place + 1}") for place in range(len(values))]
        common = [eq for eq in self._separate_equations if eq.name == variable]
        shared = self.e.record(FittedAlternatives).case_level
        specific = [name for eq in common for name in eq.variables if name not in shared]
        return Alternatives(variable, values, labels, specific)

    @cached_property
    def equations(self) -> list[Equation]:
        return [self.utility(self.alternatives.variable, self.e.macro("alteqs").split())]

    def utility(self, name: str, equations: Sequence[str]) -> Utility:
        """Of the equation that each alternative has, with the common one if `name` is theirs."""
        variable, values, *_ = self.alternatives
        members: dict[str, list[float | str]] = {}
        for equation, value in zip(equations, values, strict=True):
            members.setdefault(equation, []).append(value)
        common = variable if name == variable else None
        parts = [eq for eq in self._separate_equations if eq.name in members or eq.name == common]
        owners = {p: members[eq.name] for eq in parts if eq.name in members for p in eq.positions}
        terms = tuple(term for eq in parts for term in eq.terms)
        positions = tuple(position for eq in parts for position in eq.positions)
        return Utility(name, terms, positions, self.e.macro("offset"), variable, owners)

    def require_predictable(self, covariates: Covariates) -> None:
        """A new alternative has a utility only where no coefficient belongs to one alternative."""
        if any(eq.name != self.alternatives.variable for eq in self._separate_equations):
            self.alternatives.codes(covariates)

    def codes(self, at: Point) -> Integers:
        """Each row's place among the alternatives."""
        return self.alternatives.codes(at.covariates)

    def over_cases(self, statistic: Statistic, options: Options) -> Statistic:
        return replace(_by_case(self.e, statistic, options), within=self.alternatives.variable)

    def probability(
        self,
        options: Options,
        function: Callable[[Point], Floats],
        derivatives: Callable[[Point], Linearized] | None = None,
    ) -> Statistic:
        """From a function that gives the probability of each row's alternative."""
        name = self.alternatives.variable
        statistic = Statistic(
            f"Pr({name})", function, derivatives, in_margins=f"Pr({name}|1 selected)"
        )
        return self.over_cases(statistic, options)

    def row_scores(
        self, options: Options, slopes: Callable[[Point], Sequence[Floats]]
    ) -> Statistic:
        """From the derivatives of the log likelihood by each row's utility, and by the free
        parameters for each case. The sum over a case's rows is its score."""

        def scores(at: Point) -> Floats:
            by_utility, by_parameter = slopes(at)
            utility, found = at.equations[0], np.zeros((len(by_utility), len(at.b)))
            found[:, list(utility.estimated)] = utility.design(at.covariates) * by_utility[:, None]
            chosen = np.flatnonzero(at.column(self.depvar))
            found[chosen[:, None], list(at.parameter_positions)] = by_parameter
            return found

        labels = [f"Score for {name}" for name in self.e.names]
        return self.over_cases(Statistic(labels, scores, sample_only=True), options)

    def case_scores(self, function: Callable[[Point], Floats]) -> Statistic:
        return unit_scores(self, function, self.e.macro("caseid"), self.alternatives.variable)

    def xb(self, options: Options) -> Statistic:
        return self.over_cases(super().xb(options), options)

    def stdp(self, options: Options) -> Statistic:
        return self.over_cases(super().stdp(options), options)


class UnlabelledPredictions(Predictions):
    """As `ChoicePredictions`, where no variable names the alternatives."""

    statistics, for_margins = ChoicePredictions.statistics, ChoicePredictions.for_margins
    options, meanings = ChoicePredictions.options, ChoicePredictions.meanings

    def probability(self, options: Options, function: Callable[[Point], Floats]) -> Statistic:
        statistic = Statistic(f"Pr({self.depvar})", function, is_unnamed_share=True)
        return _by_case(self.e, statistic, options)

    def xb(self, options: Options) -> Statistic:
        return _by_case(self.e, super().xb(options), options)

    def stdp(self, options: Options) -> Statistic:
        return _by_case(self.e, super().stdp(options), options)


def _by_case(e: Estimates, statistic: Statistic, options: Options) -> Statistic:
    casewise = "altwise" not in options and e.macro("marktype") != "altwise"
    return replace(statistic, group=e.macro("caseid"), casewise=casewise)
