"""proportion."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.summaries.means import Mean
from pystatml.data import terms
from pystatml.errors import invalid_option
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.intervals import Interval
from pystatml.inference.proportions import binomial_limits, logit_limits
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.term_rows import Stub
from pystatml.syntax.varlists import Term

_TITLES = {"agresti": "Agresti-Coull", "wald": "Normal"}


class Proportion(Mean):
    """Estimate the share of each category, in all rows or by group.

    Syntax:
        proportion varlist [if] [in] [weight] [, over(varlist) vce(analytic|cluster var)
            citype(logit|wald|wilson|agresti|exact|jeffreys) percent nolabel display_options]
    Example:
        proportion occupation, over(union)
    Model:
        The estimate is the weighted share of each value of each variable, in the rows where none of
        them is missing. `test` and `lincom` can then compare the shares.
    Stores:
        @means
    """

    name = "proportion"
    display_options = """
        CItype({logit|wald|NORMal|wilson|AGRESti|exact|JEFFreys})
                 -- The kind of confidence interval; logit by default. normal is another name for
                 -- wald. The last four need vce(analytic).
        PERCENT  -- Show percentages. By default the shares lie between 0 and 1.
        NOLABel  -- Show the categories as numbers, and not by their value labels.
    """
    weights = "fweight iweight pweight"
    lost_df, title = 0, "Proportion"

    def listed(self, request: Request) -> list[Term]:
        given = super().listed(request)
        return [tuple(replace(factor, categorical=True) for factor in term) for term in given]

    def table(self, report: Report) -> CoefficientTable:
        method = report.options.keyword("citype", "logit").replace("normal", "wald")
        scale = 100 if "percent" in report.options else 1
        rows = [_with_limits(report, row, method) for row in report.shown]
        report.shown = [row.transformed(lambda x: scale * x, lambda _: scale) for row in rows]
        table, data, heading = report.empty_table(), report.session.data, ""
        table.title = "Percent" if "percent" in report.options else "Proportion"
        table.interval_title = _TITLES.get(method, method.capitalize())
        for (_, name), row in zip(report.e.names, report.shown, strict=True):
            sides = [terms.parts_of(side) for side in name.split("@")]
            subject = "@".join("#".join(part.variable for part in side) for side in sides)
            if subject != heading:
                if heading:
                    table.row("")
                table.row(heading := subject)
            parts = [part for side in sides for part in side]
            labels = [str(p.level) for p in parts]
            if report.style.value_labels and "nolabel" not in report.options:
                labels = [data.label_of(p.variable, p.level or 0) or str(p.level) for p in parts]
            table.stub(Stub(" ".join(labels), is_level=True), row)
        return table


def _with_limits(report: Report, row: Interval, method: str) -> Interval:
    e, level = report.e, report.style.level
    if method == "wald" or np.isnan(row.se):
        return row
    if method == "logit":
        lower, upper = logit_limits(row.b, row.se, level, e.scalar("df_r"))
    elif e.macro("vce") == "analytic":
        size = round(row.b * (1 - row.b) / row.se**2)
        lower, upper = binomial_limits(size, round(size * row.b), level, method)
    else:
        raise invalid_option("citype", f"{method} needs a simple random sample. Use logit or wald.")
    return row._replace(lower=lower, upper=upper)


proportion = Proportion()
