"""mean, and what total, ratio and proportion share with it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.data import terms
from pystatml.data.groups import group_codes
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.estimation.survey import design_header
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import sandwich
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.headers import header
from pystatml.output.term_rows import Stub
from pystatml.runtime import variables
from pystatml.runtime.design import columns_named, expanded_names
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

_COUNTS = {"N": "Number of obs", "N_reps": "Replications"}


class Mean(Estimator):
    """Estimate means with their standard errors, in all rows or by group.

    Syntax:
        mean varlist [if] [in] [weight] [, over(varlist) vce(analytic|cluster var)
            display_options]
    Example:
        mean lwage hours, over(union)
    Model:
        The estimate is the weighted mean of each variable, in the rows where none of them is
        missing. Unlike `summarize`, the command stores a variance matrix, so `test` and `lincom`
        can compare the means.
    Stores:
        @means
    """

    name = "mean"
    method_options = ""
    options = """
        over(varlist)  -- Estimate for each combination of these variables, which must hold
                       -- nonnegative integers. By default all rows are one group.
    """
    weights = "aweight fweight iweight pweight"
    vces = "analytic"
    #: The analytic variance divides by the number of observations less this.
    lost_df = 1
    title = "Mean"

    def listed(self, request: Request) -> list[Term]:
        return request.terms(request.parsed.main)

    def subjects(self, request: Request, listed: list[Term], sample: Sample) -> list[str]:
        return [terms.unmarked(name) for name in expanded_names(request.data, listed, sample.rows)]

    def estimated(
        self, request: Request, names: list[str], sample: Sample, members: Floats
    ) -> tuple[Floats, Floats]:
        """The estimates by variable and group, and each row's deviations on the scale of a mean."""
        values = columns_named(request.data, names, sample.rows)
        means = (values.T * sample.weights) @ members / (sample.weights @ members)
        return means, values[:, :, None] - means

    def variance(
        self, request: Request, sample: Sample, deviations: Floats, members: Floats
    ) -> Floats:
        return _variance(request, sample, deviations, members, self.lost_df)

    def fit(self, request: Request) -> Estimates:
        text, listed = request.options.text("over"), self.listed(request)
        over = variables.numeric_varlist(request.session, text) if text else []
        sample = request.sample(listed, *over)
        if not (names := self.subjects(request, listed, sample)):
            raise StataError(100, "varlist required")
        levels, members = _groups(sample, over, len(names))
        means, deviations = self.estimated(request, names, sample, members)
        variance = self.variance(request, sample, deviations, members)
        columns = tuple(
            f"{_continuous(name)}@{at}" if at else name for name in names for at in levels
        )
        layout = Layout().add_equation("", Design(columns, members))
        vce = request.resolved_vce(sample)
        e = basic_estimates(request, layout, sample, means.ravel(), variance, vce)
        if sample.weight_kind == "iweight" and not request.vce.is_sandwich:
            e.update(N=np.floor(sample.weights.sum()))
        e.update(df_r=e.scalar("N_clust" if "N_clust" in e else "N") - 1, N_over=len(levels))
        e.update(title=f"{self.title} estimation", over=" ".join(over), varlist=" ".join(names))
        if request.survey and vce.strata:
            request.survey.store(e, vce.strata)
            e.update(F=None, p=None)
        elif not request.vce.cluster:
            e.update(vcetype=None)
        return e

    def show(self, session: Session, e: Estimates, options: Options) -> None:
        report = Report(session, e, options)
        report.style = replace(report.style, pvalues=False)
        table = self.table(report)
        if e.macro("prefix") == "svy":
            top = [f"Survey: {e.macro('title')}", "", *design_header(e, edge=table.width)]
        else:
            right = [report.number(said, name) for name, said in _COUNTS.items() if name in e]
            top = header([e.macro("title")], right, value_width=0, edge=table.width)
        report.print([*top, *self.legend(e)], table)

    def legend(self, e: Estimates) -> list[str]:
        return []

    def table(self, report: Report) -> CoefficientTable:
        table, data = report.empty_table(), report.session.data
        table.title = self.title
        if "over" not in report.e:
            table.terms([name for _, name in report.e.names], report.shown, labels=data.label_of)
            return table
        for place, ((_, name), row) in enumerate(zip(report.e.names, report.shown, strict=True)):
            subject, _, cell = name.partition("@")
            parts = terms.parts_of(cell)
            if not place % report.e.scalar("N_over"):
                table.row(f"{subject}@{'#'.join(part.variable for part in parts)}")
            texts = (data.label_of(p.variable, p.level or 0) or str(p.level) for p in parts)
            table.stub(Stub("#".join(texts), is_level=True), row)
        return table


def _continuous(name: str) -> str:
    return name if "." in name else f"c.{name}"


def _groups(sample: Sample, over: list[str], variable_count: int) -> tuple[list[str], Floats]:
    """The name of each group, and a column for each that marks its rows."""
    if not over:
        return [""], np.ones((len(sample), 1))
    keys = [sample.values(name) for name in over]
    for name, values in zip(over, keys, strict=True):
        if np.any((values < 0) | (values % 1 != 0)):
            raise StataError(452, f"{name}: over() takes nonnegative integers only")
    codes, groups = group_codes(keys)
    size = groups * variable_count
    require_memory(
        24.0 * size * (len(sample) + size), f"{size:,} means", "Use tabstat or collapse."
    )
    names = [
        "#".join(f"{values[row]:.0f}.{name}" for name, values in zip(over, keys, strict=True))
        for row in np.unique(codes, return_index=True)[1]
    ]
    return names, (codes[:, None] == np.arange(groups)).astype(np.float64)


def _variance(
    request: Request, sample: Sample, deviations: Floats, members: Floats, lost_df: int
) -> Floats:
    """`deviations` are by row, variable and group."""
    weights = sample.weights
    totals = weights @ members
    scores = (deviations * (members / totals)[:, None, :]).reshape(len(sample), -1)
    if request.vce.is_sandwich:
        return sandwich(np.eye(scores.shape[1]), scores, weights, request.resolved_vce(sample))
    sizes = totals if sample.weight_kind in ("fweight", "iweight") else members.sum(axis=0)
    factors = np.where(sizes > 1, totals / np.maximum(sizes - lost_df, 1), 0)
    return (scores.T * weights) @ scores * np.tile(factors, deviations.shape[1])


mean = Mean()
