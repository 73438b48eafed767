"""One use of an estimation command: its sample, design matrices and shared options."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pystatml.data.groups import Groups, level_codes
from pystatml.data.missing import is_missing
from pystatml.data.terms import is_base, is_estimated, marked_omitted, name_of, parts_of
from pystatml.errors import StataError, no_observations
from pystatml.estimation.coefficients import Design
from pystatml.estimation.maximizing import shows_log
from pystatml.estimation.survey import SurveyDesign
from pystatml.estimation.vce import VceChoice, vce_choice
from pystatml.inference.collinearity import shares_within, unexplained_shares
from pystatml.inference.variance import Vce
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.design import columns_named, complete_rows, expanded_names
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.varlists import Term

# With less of a column unexplained, e(V) cannot hold the variance of a prediction to six digits.
_LOSES_DIGITS = 1e-10


class Request:
    def __init__(self, session: Session, call: Call, parsed: Parsed, vces: str = "oim opg") -> None:
        self.session = session
        self.call = call
        self.parsed = parsed
        self.options = parsed.options
        self.data = session.data
        self.out = session.out
        #: The variables that the fit depends on, for its data signature.
        self.variables: dict[str, None] = {}
        #: Whether `estimate` hands the problem to the caller, as the bayes prefix asks.
        self.hands_over = False
        #: The text of from(), for a command that completes it from other options.
        self.starting_values = self.options.raw("from")
        self.survey = SurveyDesign(session, call.prefixes.survey) if call.prefixes.survey else None
        if self.survey:
            self.options.refuse("vce robust cluster", "The svy prefix chooses the variance.")
            if parsed.weight:
                raise StataError(101, "weights not allowed with the svy prefix", "Use svyset.")
            self.weight_kind, self.vce = "pweight", VceChoice("linearized")
        else:
            self.weight_kind = parsed.weight.kind if parsed.weight else ""
            self.vce = vce_choice(session, self.options, self.weight_kind, vces)

    # What the user asked for

    def terms(self, text: str) -> list[Term]:
        return variables.terms(self.session, text)

    def model(self, text: str | None = None) -> tuple[str, list[Term]]:
        """The dependent variable and the terms of `depvar indepvars`."""
        return self.split_model(self.terms(self.parsed.main if text is None else text))

    def split_model(self, terms: list[Term]) -> tuple[str, list[Term]]:
        if not terms:
            raise StataError(100, "varlist required")
        first = terms[0][0]
        if len(terms[0]) > 1 or first.categorical:
            raise StataError(198, "depvar may not be a factor variable")
        if self.data[first.variable].is_string:
            hint = f"{first.variable} is a string variable; encode makes a numbered copy."
            raise StataError(109, "string variables not allowed in varlist", hint)
        return first.name, terms[1:]

    def variable(self, option: str) -> str:
        """The variable that an option names, or ""."""
        text = self.options.text(option)
        return text and variables.varname(self.session, text)

    @property
    def has_constant(self) -> bool:
        return "noconstant" not in self.options

    @cached_property
    def is_logged(self) -> bool:
        return shows_log(self.session, self.options) and not self.survey

    def log(self, *lines: str) -> None:
        """Lines about the search, which nolog hides."""
        if self.is_logged:
            self.out.lines(lines)

    @property
    def likelihood_label(self) -> str:
        return "Log pseudolikelihood" if self.vce.is_sandwich else "Log likelihood"

    # The sample

    def sample(
        self, terms: Sequence[Term], *names: str, casewise: str = "", usable: Mask | bool = True
    ) -> Sample:
        """The selected rows that are complete in the terms, the named variables and the options.

        With `casewise`, an incomplete row takes with it all that share its value of that variable.
        Rows outside `usable` count as incomplete.
        """
        selected = selected_rows(self.session, self.parsed, self.call.by)
        offset = self.variable(self.options.one_of("offset exposure"))
        complete = self.complete(terms, *names, self.vce.cluster, offset)
        complete &= usable
        if self.survey:
            weights = self.survey.weights
        else:
            weights = weights_of(self.session, self.parsed.weight, is_weighted := selected.copy())
            complete &= is_weighted
        if casewise and not complete.all():
            cases = level_codes(self.data[casewise].values)[1]
            complete &= ~np.isin(cases, cases[selected & ~complete])
        used = self.survey.restrict(selected, complete) if self.survey else selected & complete
        if not used.any():
            raise no_observations(self._why_empty(selected))
        rows = np.flatnonzero(used)
        return Sample(self.data, rows, weights[rows], self.weight_kind)

    def complete(self, terms: Sequence[Term], *names: str) -> Mask:
        """The rows without missing values. A name may be a string variable, a lag, or ""."""
        plain = [name for name in names if name in self.data]
        terms = [*terms, *self.terms(" ".join(name for name in names if name not in plain))]
        self.variables |= dict.fromkeys([*plain, *(f.variable for term in terms for f in term)])
        rows = complete_rows(self.data, terms)
        for values in self.data.columns(plain):
            rows &= ~is_missing(values)
        return rows

    def _why_empty(self, selected: Mask) -> str:
        if not selected.any():
            return (
                "No row meets the if or in condition." if self.data.rows else "There are no data."
            )
        for name in self.variables:
            if is_missing(self.data[name].values[selected]).all():
                return f"{name} is missing in every selected row."
        return "Every selected row has a missing value or a weight of zero."

    def column(self, name: str, sample: Sample) -> Floats:
        """A numeric variable, perhaps with time-series operators, in the sample's rows."""
        return columns_named(self.data, [name], sample.rows)[:, 0]

    @property
    def offset_name(self) -> str:
        """As e(offset) has it: a variable, ln(variable) for an exposure, or ""."""
        exposure = self.variable("exposure")
        return f"ln({exposure})" if exposure else self.variable("offset")

    def offset(self, sample: Sample) -> Floats | None:
        if name := self.variable("exposure"):
            if (exposure := self.column(name, sample)).min() <= 0:
                hint = f"{name} is zero or negative in some rows; leave them out with if."
                raise StataError(459, "exposure() must be greater than zero", hint)
            return np.log(exposure)
        name = self.variable("offset")
        return self.column(name, sample) if name else None

    def resolved_vce(self, sample: Sample) -> Vce:
        return self.survey.vce(sample) if self.survey else self.vce.resolved(sample)

    # Design matrices

    def design(self, terms: Sequence[Term], sample: Sample, constant: bool) -> Design:
        """The columns of the terms, less the collinear ones."""
        return self.without_collinear(self.full_design(terms, sample, constant))

    def within_design(self, terms: Sequence[Term], sample: Sample) -> Design:
        """For a model in which only what varies within the sample's groups can be estimated."""
        design, groups = self.full_design(terms, sample, constant=False), sample.panels
        varies = np.array([groups.any_varies(column) for column in design.matrix.T], dtype=bool)
        design = self.omit(design, varies, "no within-group variance")
        return self.without_collinear(design, groups)

    def full_design(self, terms: Sequence[Term], sample: Sample, constant: bool) -> Design:
        names = (*expanded_names(self.data, terms, sample.rows), *(["_cons"] if constant else []))
        if self.session.settings.table_options.get("emptycells") == "drop":
            names = tuple(n for n in names if "#" not in n or not self._is_empty_cell(n, sample))
        estimated = [name for name in names if is_estimated(name)]
        design = Design(names, columns_named(self.data, estimated, sample.rows))
        cells = [name for name in names if is_estimated(name) or is_base(name)]
        empty = [name for name in cells if self._is_empty_cell(name, sample)]
        for name in empty:
            self.out.line(f"note: {_as_noted(name)} identifies no observations in the sample.")
        design = design.only(np.array([name not in empty for name in estimated], dtype=bool))
        return Design(design.names, design.matrix, tuple(map(marked_omitted, empty)))

    def _is_empty_cell(self, name: str, sample: Sample) -> bool:
        levels = tuple(part for part in parts_of(name) if part.level is not None)
        return bool(levels) and not self.column(name_of(levels), sample).any()

    def without_collinear(self, design: Design, within: Groups | None = None) -> Design:
        if "collinear" in self.options:
            return design
        columns = design.matrix[:, : design.matrix.shape[1] - design.has_constant]
        if within is None:
            shares = unexplained_shares(columns, design.has_constant)
        else:
            shares = shares_within(columns, within)
        for name, share in zip(design.estimated, shares, strict=False):
            if 0 < share < _LOSES_DIGITS:
                self.out.line(
                    f"note: {name} is nearly collinear with the constant and other terms, which\n"
                    "      costs digits in tests and margins. Centre its variable to keep them."
                )
        kept = np.append(shares > 0, np.ones(int(design.has_constant), bool))
        return self.omit(design, kept, "collinearity")

    def omit(self, design: Design, kept: Mask, reason: str) -> Design:
        for name, stays in zip(design.estimated, kept, strict=True):
            if not stays:
                self.out.line(f"note: {_as_noted(name)} omitted because of {reason}.")
        return design.only(kept)


def _as_noted(name: str) -> str:
    """Stata's notes keep the marks of base levels, and no others."""
    return name_of(tuple(p if p.mark == "b" else p._replace(mark="") for p in parts_of(name)))
