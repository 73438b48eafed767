"""A fit under svy: the declared design's weights, and a linearized variance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data.groups import group_codes
from pystatml.data.missing import is_missing
from pystatml.errors import StataError
from pystatml.estimation.survey_declaration import declared_design
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Strata, Vce
from pystatml.numerics.arrays import Column, Floats, Mask
from pystatml.numerics.tails import f_tail
from pystatml.output.formats import count, fixed, general
from pystatml.output.headers import Statistic, header
from pystatml.runtime import variables
from pystatml.runtime.call import Survey
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

SVY_OPTIONS = "SUBpop() dof(real:1..) NOADJust vce({LINearized}) *"
_SUBPOPULATION = Grammar("main if")


class SurveyDesign:
    """The design within one fit. Rows outside the subpopulation count, with scores of zero."""

    def __init__(self, session: Session, prefix: Survey) -> None:
        self.session = session
        self.prefix = prefix
        self.data = session.data
        self.declared = declared_design(session.data)
        self.options = parse_options(prefix.options, SVY_OPTIONS)
        names = self.declared[1:5]
        self.weights = self.data.numbers(names[0]) if names[0] else np.ones(self.data.rows)
        self.rows = np.ones(self.data.rows, dtype=bool)
        for values in self.data.columns(filter(None, names)):
            self.rows &= ~is_missing(values)
        if self.declared.weight_kind != "iweight" and np.any(self.weights < 0):
            raise StataError(402, "negative weights encountered")
        # As in Stata, a row of weight zero counts as outside the subpopulation, complete or not.
        self.members = self._subpopulation() & (self.weights != 0)

    def _subpopulation(self) -> Mask:
        parsed = _SUBPOPULATION.parse(self.options.raw("subpop"))
        members = selected_rows(self.session, parsed)
        if parsed.main:
            indicator = self.data.numbers(variables.varname(self.session, parsed.main))
            self.rows &= ~np.isnan(indicator)
            members &= indicator != 0
        return members

    def restrict(self, selected: Mask, complete: Mask) -> Mask:
        """Settle the rows of the design, and return those that the model is fitted to."""
        self.rows &= selected & (complete | ~self.members)
        used = self.rows & self.members
        strata, _ = group_codes([self._column(self.declared.strata)])
        self.rows &= np.isin(strata, strata[used])  # a stratum without members tells nothing
        return used

    def _column(self, name: str) -> Column:
        return self.data[name].values if name else np.zeros(self.data.rows)

    def vce(self, sample: Sample) -> Vce:
        strata = self._column(self.declared.strata)[self.rows]
        own = np.arange(float(self.data.rows))
        units = self.data[self.declared.unit].values if self.declared.unit else own
        codes, _ = group_codes([strata, units[self.rows]])
        first_rows = np.unique(codes, return_index=True)[1]
        stratum = group_codes([strata[first_rows]])[0]
        corrections = self._column(self.declared.correction)[self.rows][first_rows]
        by_row = np.zeros(self.data.rows)
        by_row[self.rows] = codes
        message = f"groups of {sample.group_name} must be nested within the sampling units"
        clusters = sample.per_unit(by_row[sample.rows], 459, message).astype(np.int64)
        rate = _sampling_rates(corrections, np.bincount(stratum)[stratum])
        return Vce("linearized", clusters, strata=Strata(stratum, rate, self.declared.single_unit))

    def store(self, estimates: Estimates, strata: Strata) -> None:
        """Turn the results into those of a survey fit: design counts, and an F test."""
        design, members = self.declared, self.rows & self.members
        df = self.options.real("dof", float(strata.degrees_of_freedom))
        is_subpopulation = "subpop" in self.options
        estimates.details.prefix = f"svy, {self.prefix.options}: "
        estimates.sample_ids = self.data.row_ids[self.rows]
        estimates.update(
            N=self.rows.sum(), N_pop=self.weights[self.rows].sum(), N_psu=len(strata.stratum),
            N_strata=len(strata.sizes), df_r=df, singleton=1 in strata.sizes,
            N_sub=int(members.sum()) if is_subpopulation else None,
            N_subpop=self.weights[members].sum() if is_subpopulation else None,
            prefix="svy", subpop=self.options.raw("subpop"), strata1=design.strata, su1=design.unit,
            fpc1=design.correction, singleunit=design.single_unit, wtype=design.weight_kind,
            wexp=design.weight and f"= {design.weight}",
        )  # fmt: skip
        tested, is_adjusted = estimates.scalar("df_m"), "noadjust" not in self.options
        denominator = df - tested + 1 if is_adjusted else df
        statistic = np.divide(estimates.scalar("chi2") * denominator, tested * df)
        statistic = statistic if denominator > 0 else np.nan
        estimates.update(
            F=statistic, p=f_tail(tested, denominator, statistic), chi2=None, chi2type=None,
            ll=None, ll_0=None, r2_p=None, adjust="" if is_adjusted else "noadjust",
        )  # fmt: skip


def _sampling_rates(corrections: Floats, sampled: Column) -> Floats:
    """An fpc() variable holds either rates, or the stratum's number of units in the population."""
    if np.all((corrections >= 0) & (corrections <= 1)):
        return corrections
    if np.any(corrections < sampled):
        message = "fpc must be <= 1 if a rate, or >= no. sampled units per stratum if unit totals"
        raise StataError(462, message)
    return sampled / corrections


def survey_header(e: Estimates) -> list[str]:
    tested, df = e.scalar("df_m"), e.scalar("df_r")
    denominator = df if e.macro("adjust") else df - tested + 1
    tests: list[Statistic] = [
        (f"F({general(tested)}, {general(denominator)})", fixed(e.scalar("F"), 2)),
        ("Prob > F", fixed(e.scalar("p"), 4)),
        *([("R-squared", fixed(e.scalar("r2"), 4))] if "r2" in e else []),
    ]
    title = [f"Survey: {e.macro('title')}", ""] if "title" in e else []
    return [*title, *design_header(e, tests if "df_m" in e else ())]


def design_header(e: Estimates, tests: Sequence[Statistic] = (), edge: int = 78) -> list[str]:
    right: list[Statistic] = [
        ("Number of obs", count(e.scalar("N"))),
        ("Population size", count(e.scalar("N_pop"))),
    ]
    if "N_sub" in e:
        right += [
            ("Subpop. no. obs", count(e.scalar("N_sub"))),
            ("Subpop. size", count(e.scalar("N_subpop"))),
        ]
    right += [("Design df", count(e.scalar("df_r"))), *tests]
    strata, units = count(e.scalar("N_strata")), count(e.scalar("N_psu"))
    left = [f"Number of strata = {strata:>{len(units)}}", f"Number of PSUs   = {units}"]
    return header(left, right, edge=edge)
