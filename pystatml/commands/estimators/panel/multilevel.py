"""melogit and meprobit, with one random intercept."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pystatml.commands.estimators.panel.multilevel_estat import estat_group, estat_icc, estat_sd
from pystatml.commands.estimators.panel.multilevel_predictions import (
    GroupEffects,
    MultilevelPredictions,
)
from pystatml.commands.estimators.panel.multilevel_syntax import (
    MultilevelGrammar,
    MultilevelParsed,
    split_levels,
)
from pystatml.commands.estimators.panel.pooled import pooled_model
from pystatml.commands.estimators.panel.random_intercept import RandomIntercept, integration_options
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation import panels
from pystatml.estimation.binomial import Trials
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.estimation.vce import vce_choice
from pystatml.inference.estimates import Estimates
from pystatml.models.random_intercept import SigmaAsVariance
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.runtime import variables
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.syntax.grammar import Weight


class Multilevel(RandomIntercept):
    default_points, comparison_title = 7, "Fitting fixed-effects model:"
    grammar_type, predictions = MultilevelGrammar, MultilevelPredictions
    estat = {"icc": estat_icc, "sd": estat_sd, "GRoup": estat_group}
    options = f"""{integration_options(default_points)}
        NOCONstant           -- Leave out the constant. It must stand before ||.
        OFFset(varname)      -- Add this variable to the index, with a coefficient of one.
        asis                 -- Keep the terms that predict the outcome perfectly, and their rows.
        BINomial(#|varname)  -- The outcome counts the successes in so many trials. By default it
                             -- is binary.
        COVariance({{INDependent|EXchangeable|IDentity|UNstructured}})
                             -- With one random effect, all of these are the same model.
        FWeight(varname)     -- Frequency weights of the groups. A weight in brackets weighs the
                             -- rows within their groups.
        IWeight(varname)     -- Importance weights of the groups.
        PWeight(varname)     -- Sampling weights of the groups.
        STARTValues({{FIXEDonly|CONStantonly|zero}})
                             -- The search starts from the model without random effects, which is
                             -- the default, from its constant alone, or from zeros.
        [fweight|iweight|pweight] [startvalues|from]
    """
    display_options = "NOGRoup -- Leave the number and the sizes of the groups out of the header.\n"

    def rewritten(
        self, text: str, changes: Mapping[str, str | None], rows: str | None = None
    ) -> str:
        standard, group = split_levels(text)
        return f"{super().rewritten(standard, changes, rows)} || {group}:"

    def fit(self, request: Request) -> Estimates:
        parsed, (depvar, terms) = request.parsed, request.model()
        if not isinstance(parsed, MultilevelParsed):
            raise invalid_syntax(f"Name the groups, as in || id:. Without any, use {self.link}.")
        group = variables.varname(request.session, parsed.group)
        trials = Trials.parse(request, request.options.text("binomial", "1"))
        row_weights = _row_weights(request, parsed.row_weight)
        sample = request.sample(terms, depvar, group, *trials.variables, usable=row_weights != 0)
        counted = trials.text if "binomial" in request.options else ""
        pooled = pooled_model(request, self.link, depvar, terms, sample.grouped_by(group), counted)
        layout = Layout().add_equation(depvar, pooled.design)
        layout.add_parameters([f"var(_cons[{group}])"], has_parameter_equations(request), True)
        e, model = self.fitted(request, pooled, layout, row_weights[pooled.sample.rows])
        effects = model.posterior_effects(SigmaAsVariance().working(e.b[layout.estimated]))
        e.keep(GroupEffects(*effects))
        e.update(cmd="meglm", cmd2=self.name, ivars=group, binomial=counted)
        if parsed.row_weight:
            _store_row_weights(e, parsed.row_weight, pooled.sample, row_weights[pooled.sample.rows])
        return e

    def header(self, report: Report) -> list[str]:
        e, ((method, points),) = report.e, panels.quadrature_lines(report)
        right: list[Statistic] = [report.number("Number of obs", "N")]
        if "nogroup" not in report.options:
            right += [report.number("Number of groups", "N_g"), "", *report.group_sizes()]
        right += ["", points, "", *report.model_test()]
        top = [e.macro("title"), f"Group variable: {e.macro('ivar')}"]
        left = bottom_aligned(top, [method, "", "", report.likelihood_line()], len(right))
        return header(left, right, 17, 10)

    def table(self, report: Report) -> CoefficientTable:
        if report.style.legend:
            return report.table()
        table = report.table(-1)
        table.equation(report.e.macro("ivar"))
        table.row("var(_cons)", report.shown[-1])
        return table


def _row_weights(request: Request, weight: Weight | None) -> Floats:
    """For all rows of the data; zero where the row is not to be used."""
    if weight is None:
        return np.ones(request.data.rows)
    if request.survey:
        raise StataError(101, "weights not allowed with the svy prefix", "Use svyset.")
    if weight.kind == "pweight":
        request.vce = vce_choice(request.session, request.options, "pweight")
    usable = selected_rows(request.session, request.parsed, request.call.by)
    values = weights_of(request.session, weight, usable)
    return np.where(usable, values, 0.0)


def _store_row_weights(e: Estimates, weight: Weight, sample: Sample, values: Floats) -> None:
    """e(wexp) becomes each row's whole weight, which is what margins averages by."""
    if weight.kind == "fweight":
        sizes = sample.panels.sum(values)
        size = float(values @ sample.weights if sample.weight_kind == "fweight" else values.sum())
        e.update(N=size, g_min=sizes.min(), g_max=sizes.max(), g_avg=size / e.scalar("N_g"))
    kinds = {weight.kind, sample.weight_kind or weight.kind}
    product = f"({weight.expression})*({e.weight_expression})" if "wexp" in e else weight.expression
    e.update(**{f"{weight.kind}1": weight.expression})
    e.update(wtype=weight.kind if len(kinds) == 1 else "iweight", wexp=f"= {product}")


class Melogit(Multilevel):
    """Logistic regression with a random intercept for each group.

    Syntax:
        melogit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis]
            || groupvar: [, binomial(#|varname) fweight(varname) pweight(varname)
            intmethod(mvaghermite|ghermite) intpoints(#) or shared_options]
    Example:
        melogit married exper || nr:, or
        estat icc
    Model:
        Row j of group i has a positive outcome with the probability

            invlogit(x_ij b + u_i)

        The intercept u is normal and independent of x, and is integrated out. Random slopes and
        further levels are refused.
    Stores:
        @random_intercept
        ivars -- The variable that tells the groups apart.
        binomial? -- The number of trials, or the variable that holds it.
        fweight1? -- The weight of the rows within their groups.
        iweight1? -- The weight of the rows within their groups.
        pweight1? -- The weight of the rows within their groups.
    """

    name, link, comparison = "melogit", "logit", "logistic"
    title = "Mixed-effects logistic regression"
    eform = Eform("or", "Odds ratio", "baseline odds (conditional on zero random effects)")


class Meprobit(Multilevel):
    """Probit regression with a random intercept for each group.

    Syntax:
        meprobit depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis]
            || groupvar: [, melogit_options]
    Example:
        meprobit union exper || nr:
    Model:
        Row j of group i has a positive outcome with the probability

            normal(x_ij b + u_i)

        The intercept u is normal and independent of x, and is integrated out. Random slopes and
        further levels are refused.
    Stores:
        @random_intercept
        ivars -- The variable that tells the groups apart.
        binomial? -- The number of trials, or the variable that holds it.
        fweight1? -- The weight of the rows within their groups.
        iweight1? -- The weight of the rows within their groups.
        pweight1? -- The weight of the rows within their groups.
    """

    name, link, comparison = "meprobit", "probit", "probit"
    title = "Mixed-effects probit regression"


melogit, meprobit = Melogit(), Meprobit()
