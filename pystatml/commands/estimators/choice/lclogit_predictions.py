"""Probabilities of the choices and of the classes, for predict and for lclogitpr."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pystatml.commands.predict.command import add_variable, predicted
from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.scores import unit_scores
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.conditional_logit import choice_probabilities
from pystatml.models.latent_class_logit import LatentClassLogit, log_shares
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.options import Options

_LCLOGITPR = Grammar("main if in", "CLass() pr0 pr up cp [pr|pr0|up|cp] [pr0|class]")


class ClassPredictions(Predictions):
    """The equations are the classes', any common one, and the shares'."""

    statistics, for_margins = "Pr classpr up cp xb stdp SCores", "up pr classpr xb"
    options = "EQuation() Outcome()"
    meanings = """
        pr          -- The probability that this row's alternative is chosen, averaged over the
                    -- classes.
        classpr     -- That probability in each class.
        up          -- The probability of each class, given the person's traits.
        cp          -- The probability of each class, given the person's choices too.
        outcome(#)  -- The class to predict. By default stub* gets all classes.
        scores      -- The derivatives of each person's log likelihood, with a variable for each
                    -- column of e(b). Give stub*.
    """

    @cached_property
    def classes(self) -> int:
        return int(self.e.scalar("nclasses"))

    def margins_defaults(self) -> list[str]:
        return [f"up outcome({number})" for number in range(1, self.classes + 1)]

    def place_of(self, option: str, text: str, data: Dataset) -> int:
        """outcome() picks a class."""
        if option == "equation":
            return super().place_of(option, text, data)
        if text.removeprefix("#") not in map(str, range(1, self.classes + 1)):
            raise invalid_option(option, f"It takes a class, from 1 to {self.classes}.")
        return int(text.removeprefix("#")) - 1

    def pr(self, options: Options) -> Statistic:
        def probabilities(at: Point) -> Floats:
            return np.sum(self._priors(at) * self._given_class(at), axis=1)

        return self._by_choice_set(Statistic(f"Pr({self.depvar})", probabilities))

    def classpr(self, options: Options) -> Statistic:
        statistic = self._by_class(f"Pr({self.depvar} | class {{}})", self._given_class)
        return self._by_choice_set(statistic)

    def up(self, options: Options) -> Statistic:
        statistic = self._by_class("Prior probability of class {}", self._priors)
        return replace(statistic, unit=self.e.macro("id"))

    def cp(self, options: Options) -> Statistic:
        def posterior(at: Point) -> Floats:
            return at.groups.spread(self._likelihood(at).posterior(at.b[at.estimated]).T)

        statistic = self._by_class("Posterior probability of class {}", posterior)
        person, group = self.e.macro("id"), self.e.macro("group")
        return replace(statistic, group=person, within=group, needs=[self.depvar])

    def scores(self, options: Options) -> Statistic:
        def scores(at: Point) -> Floats:
            return self._likelihood(at).scores(at.b[at.estimated])

        return unit_scores(self, scores, self.e.macro("id"), self.e.macro("group"))

    def _by_class(self, label: str, function: Callable[[Point], Floats]) -> Statistic:
        labels = [label.format(number) for number in range(1, self.classes + 1)]
        return Statistic(labels, function, picked_by="outcome")

    def _by_choice_set(self, statistic: Statistic) -> Statistic:
        return replace(statistic, group=self.e.macro("group"), is_unnamed_share=True)

    def _priors(self, at: Point) -> Floats:
        return np.exp(log_shares(at.indexes[:, 1 - self.classes :].T)).T

    def _given_class(self, at: Point) -> Floats:
        common = at.indexes[:, self.classes : 1 - self.classes].sum(axis=1)
        own = at.indexes.T[: self.classes]
        return np.column_stack([choice_probabilities(index + common, at.groups) for index in own])

    def _likelihood(self, at: Point) -> LatentClassLogit:
        group, common = self.e.macro("group"), at.equations[self.classes : 1 - self.classes]
        sets = Groups.of_runs([at.groups.index, at.covariates.values(group)])
        chosen = at.column(self.depvar) != 0
        if np.any(sets.sum(chosen) != 1):
            hint = "A class's posterior probability rests on whole choice sets."
            raise StataError(498, f"some groups of {group} have not exactly one choice", hint)
        x = np.hstack([eq.design(at.covariates) for eq in (at.equations[0], *common)])
        return LatentClassLogit(
            x, chosen, sets, at.groups, at.equations[-1].design(at.covariates)[at.groups.starts],
            self.classes, sum(len(eq.estimated) for eq in common), np.ones(at.groups.count),
        )  # fmt: skip


@declares(_LCLOGITPR)
def lclogitpr(session: Session, call: Call) -> None:
    """After a latent-class logit, the probabilities of the choices or of the classes.

    pr0 puts the probability of each choice into stub. pr, the default, adds that in each class, as
    stub1, stub2, ... up gives the classes' shares, and cp their probabilities given the choices.

    Syntax:
        lclogitpr [type] stub [if] [in] [, {pr|pr0|up|cp} class(numlist)]
    Example:
        webuse travel, clear
        lclogit choice travelcost termtime, group(id) nclasses(2) seed(1)
        lclogitpr posterior, cp
    """
    parsed, source = _LCLOGITPR.parse(call.text), predictions_of(session)
    if not isinstance(source, ClassPredictions):
        raise StataError(301, "last estimates not found", "This command follows lclogit.")
    options, every = parsed.options, range(1, source.classes + 1)
    wanted = options.one_of("pr pr0 up cp", "pr")
    classes = parse_integers(options.text("class")) or list(every)
    if not set(classes) <= set(every):
        raise invalid_option("class", f"The classes are 1 to {source.classes}.")
    *kind, stub = parsed.main.split() or [""]
    if not stub:
        raise StataError(100, "varlist required")
    by_class = {f"{stub}{number}": number - 1 for number in classes}
    plans = {"pr": {stub: 0}} if wanted.startswith("pr") else {}
    if wanted != "pr0":
        plans["classpr" if wanted == "pr" else wanted] = by_class
    for statistic, columns in plans.items():
        prediction = source.chosen(statistic, session.data)
        values = predicted(session, prediction, selected_rows(session, parsed), source.classes)
        for name, column in columns.items():
            for new, storage in variables.new_varlist(session, " ".join([*kind, name])):
                label = prediction.statistic.titles[column]
                add_variable(session, new, storage or "double", values[:, column], label)
