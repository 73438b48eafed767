"""The statistics that a fit offers to predict, margins and predictnl.

An estimator gives its subclass as `Estimator.predictions`:

    class CloglogPredictions(Predictions):
        statistics, for_margins = "Pr xb stdp", "pr xb"

        def pr(self, options: Options) -> Statistic:
            return Statistic(f"Pr({self.depvar})", lambda at: -np.expm1(-np.exp(at.index)))
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.missing import is_missing
from pystatml.errors import StataError
from pystatml.estimation.prediction.covariates import (
    Alternatives,
    Covariates,
    Equation,
    equations_of,
)
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import exclusive
from pystatml.syntax.options import Options, parse_options

_PICKERS = ("outcome", "equation")


class Predictions:
    """Each statistic is the method of its name. This class serves any fit without its own."""

    #: The options that choose a statistic, the default first; and predict's other options.
    statistics = "xb stdp"
    options = "EQuation() NOOFFset"
    #: The statistics that margins takes, its default first.
    for_margins = "xb"
    #: Other names for statistics.
    synonyms = {"index": "xb"}
    #: Whether margins of the default linear prediction are tested by t, given e(df_r).
    margins_use_t = True
    #: The lines of `help` for the statistics and options. A subclass adds its own to these.
    meanings = """
        xb                 -- The linear prediction, x b.
        index              -- The same as xb.
        stdp               -- The standard error of the linear prediction.
        scores             -- The derivative of each row's log likelihood by each equation and free
                           -- parameter. Give stub* or a name for each.
        equation(eqname)   -- The equation to use, by name or as #2. One new variable gets the first
                           -- by default.
        outcome(outcome)   -- The outcome to predict, by value, by label or as #2. By default stub*
                           -- gets all outcomes, and one new variable the first.
        nooffset           -- Leave out the offset or exposure of the fit.
        rules              -- In rows that the fit dropped as perfectly predicted, give that
                           -- outcome. By default they are missing.
        asif               -- In such rows, apply the coefficients as in any other.
        intpoints(#)       -- The number of points that integrate the effects out. The default is
                           -- that of the fit, or more where that would be inaccurate.
        reses(newvars)     -- With reffects, also store their standard errors.
    """

    def __init__(self, e: Estimates) -> None:
        self.e = e
        self.depvar = e.macro("depvar")
        self._statistics: dict[object, Statistic] = {}

    @cached_property
    def parameter_positions(self) -> list[int]:
        """The places in e(b) of the free parameters, which belong to no linear index."""
        blocks = self.e.details.parameter_blocks
        in_blocks = {position for block in blocks for position in range(*block)}
        return [i for i, name in enumerate(self.e.names) if name.eq == "/" or i in in_blocks]

    @cached_property
    def equations(self) -> list[Equation]:
        return equations_of(self.e, self.parameter_positions)

    @cached_property
    def alternatives(self) -> Alternatives | None:
        """For a choice model, whose margins are by alternative."""
        return None

    def require_predictable(self, covariates: Covariates) -> None:
        """Refuse rows that the fit says nothing about."""

    def by_coefficient(self, scores: Floats, covariates: Covariates) -> Floats | None:
        """Where predict's scores have a layout of their own: rows x the columns of e(b)."""
        return None

    def margins_defaults(self) -> list[str]:
        """The predict() options that margins takes when it is given none."""
        default = self.for_margins.split()[0]
        return ["" if default == self.statistics.split()[0].lower() else default]

    def place_of(self, option: str, text: str, data: Dataset) -> int:
        """The column that equation() or outcome() picks."""
        names = [equation.name for equation in self.equations]
        if text.startswith("#") and text[1:].isdecimal() and 1 <= int(text[1:]) <= len(names):
            return int(text[1:]) - 1
        if (name := self.e.equation(text.removeprefix("/"))) not in names:
            raise StataError(303, f"equation {text} not found", f"{name} has no linear prediction.")
        return names.index(name)

    def xb(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            def gradient(column: int, weights: Floats) -> Floats:
                by_index = np.outer(weights, np.eye(len(at.equations))[column])
                return at.gradient(by_index, np.zeros(len(at.parameter_positions)))

            return Linearized(at.indexes, gradient)

        labels = self.equation_labels("Linear prediction")
        return Statistic(labels, lambda at: at.indexes, derivatives, "equation")

    def stdp(self, options: Options) -> Statistic:
        labels = self.equation_labels("S.E. of the prediction")
        return Statistic(labels, self.index_errors, picked_by="equation")

    def equation_labels(self, label: str) -> list[str]:
        return [label] * len(self.equations)

    def index_errors(self, at: Point) -> Floats:
        """Rows x equations: the standard errors of the linear indexes."""
        variances = []
        for equation in at.equations:
            design, places = equation.design(at.covariates), list(equation.estimated)
            variances.append(np.sum(design @ self.e.V[np.ix_(places, places)] * design, axis=1))
        return np.sqrt(np.maximum(np.column_stack(variances), 0))

    @classmethod
    def parsed_options(cls, text: str) -> Options:
        return parse_options(text, f"{exclusive(cls.statistics)} {cls.options} [outcome|equation]")

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        """What the options of predict, or of predict(), ask for."""
        options = self.parsed_options(option_text)
        names = [word.lower().removesuffix("()") for word in self.statistics.split()]
        given = options.one_of(" ".join(names))
        name = given or default or names[0]
        name = self.synonyms.get(name, name)
        # Predictions that differ only in their column share one statistic, and so its work.
        settings = tuple((o, options.raw(o)) for o in options if o not in (*_PICKERS, given))
        key = name, options.raw(given), settings
        if key not in self._statistics:
            self._statistics[key] = getattr(self, name)(options)
        statistic, column = self._statistics[key], None
        owned = {"reses": "reffects", "rules": "pr", "asif": "pr", "intpoints": "pr mu"}
        options.refuse(
            " ".join(o for o in owned if name not in owned[o].split()),
            f"It does not go with {name}.",
        )
        if picker := options.one_of(" ".join(_PICKERS)):
            if not statistic.picked_by:
                options.refuse(picker, f"It does not go with {name}.")
            column = self.place_of(picker, options.text(picker), data)
        equations = self.equations
        if "nooffset" in options:
            equations = [replace(equation, offset="") for equation in equations]
        return Prediction(self, name, bool(given), options, statistic, column, equations)


class LinearPredictions(Predictions):
    """For ml and posted results, where a free parameter is an equation like the others."""

    statistics = "xb index stdp"

    @cached_property
    def parameter_positions(self) -> list[int]:
        return []


@dataclass(frozen=True)
class Prediction:
    """One statistic of a fit, with the options that were given for it."""

    source: Predictions
    name: str
    was_named: bool
    options: Options
    statistic: Statistic
    #: None where no option picked one.
    column: int | None
    equations: Sequence[Equation]

    @property
    def single_column(self) -> int:
        """For what takes one column, whether or not an option picked it."""
        return (self.statistic.lone_column or 0) if self.column is None else self.column

    def covariates(self, data: Dataset, selected: Mask) -> Covariates:
        """Those of the selected rows for which the statistic can be computed."""
        statistic = self.statistic
        needed = self.equations
        if self.name in ("xb", "stdp") and self.column is not None:  # the others may be incomplete
            needed = [needed[self.column]]
        names = [name for equation in needed for name in equation.variables]
        complete = np.ones(data.rows, dtype=bool)
        for name in dict.fromkeys([*names, *statistic.needs, statistic.group, statistic.within]):
            if name:
                values = data[name].values if name in data else columns_named(data, [name])[:, 0]
                complete &= ~is_missing(values)
        if statistic.sample_only:
            selected = self.source.e.in_sample(data)
        if statistic.casewise:
            cases = level_codes(data[statistic.group].values)[1]
            complete &= ~np.isin(cases, cases[selected & ~complete])
        rows = np.flatnonzero(selected & complete)
        self.source.require_predictable(Covariates(data, rows))
        if not (statistic.group and len(rows)):
            return Covariates(data, rows)
        within = [statistic.within] if statistic.within else []
        sample = Sample(data, rows, np.ones(len(rows))).grouped_by(statistic.group, within)
        return Covariates(data, sample.rows, sample.groups)

    def point(self, covariates: Covariates) -> Point:
        source = self.source
        return Point(covariates, self.equations, source.e.b, source.parameter_positions)


def show_notes(session: Session, predictions: Sequence[Prediction], selected: Mask) -> None:
    session.out.lines(dict.fromkeys(p.statistic.note for p in predictions if p.statistic.note))
    _note_split_cases(session, predictions[0], selected)


def _note_split_cases(session: Session, prediction: Prediction, selected: Mask) -> None:
    group = prediction.statistic.group
    if not group or prediction.name not in ("pr", "pc1") or selected.all():
        return
    if not np.array_equal(selected, prediction.source.e.in_sample(session.data)):
        cases = level_codes(session.data[group].values)[1]
        if np.isin(cases[~selected], cases[selected]).any():
            session.out.line(
                f"note: if or in splits groups of {group}; the rows left out do not compete."
            )
