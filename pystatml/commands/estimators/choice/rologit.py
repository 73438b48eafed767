"""rologit, and cmrologit for data that are cmset."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice import ranks
from pystatml.commands.estimators.choice.clogit_predictions import ClogitPredictions
from pystatml.errors import StataError
from pystatml.estimation import choices
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.maximizing import value_line
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.prediction.scores import UNIT_SCORES, unit_scores
from pystatml.estimation.prediction.statistic import Point
from pystatml.estimation.prediction.statistic import Statistic as Predicted
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.conditional_logit import choice_probabilities
from pystatml.models.rank_ordered_logit import RankOrderedLogit, rank_order
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import fixed, general
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

_OPTIONS = f"""
    {ranks.RANK_OPTIONS}
    INComplete(real)  -- The value of alternatives that were left unranked. The default is 0.
    ties({{exactm|breslow|efron|none}})
        -- How tied ranks count. The default is exactm, the sum over their orders, or efron with
        -- a robust variance. none refuses ties.
    OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
    NOTESTrhs        -- Skip the test that each variable varies within cases.
"""


class RologitPredictions(ClogitPredictions):
    statistics, for_margins = "Pr xb stdp SCores", "xb pr"
    meanings = f"""{UNIT_SCORES}
        pr  -- The probability that this alternative is ranked first.
    """

    def pr(self, options: Options) -> Predicted:
        return Predicted(
            f"Pr({self.depvar} is first)",
            lambda at: choice_probabilities(at.index, at.groups),
            description="conditional probability that alternative is ranked first",
            group=self.e.macro("group"),
            casewise=self.e.macro("marktype") == "casewise",
            is_unnamed_share=True,
        )

    def scores(self, options: Options) -> Predicted:
        e = self.e

        def scores(at: Point) -> Floats:
            values, design = at.column(self.depvar), at.equations[0].design(at.covariates)
            is_ranked, b = values != e.scalar("code_inc"), at.b[at.estimated]
            order, runs = rank_order(
                values if e.macro("reverse") else -values, is_ranked, at.groups
            )
            model = RankOrderedLogit(
                design[order], runs, is_ranked[order], at.groups, e.macro("ties"),
                np.ones(at.groups.count), (at.index - design @ b)[order],
            )  # fmt: skip
            return model.scores(b)

        return unit_scores(self, scores, e.macro("group"))


class Rologit(Estimator):
    """Rank-ordered logit. The highest value of depvar is the best, unless reverse is given.

    Syntax:
        rologit depvar indepvars [if] [in] [weight], group(varname) [reverse incomplete(#)
            ties(exactm|breslow|efron|none) offset(varname) notestrhs shared_options]
    Example:
        webuse travel, clear
        bysort id (choice traveltime): generate rank = _n
        rologit rank travelcost termtime, group(id)
    Model:
        Each group ranks its alternatives by the utility x_j b + e_j, with the errors of a logit.
        The probability of a ranking is then a product of conditional logits: the best is chosen
        from all, the second from the rest, and so on. The data have a row for each alternative,
        with its rank in depvar.
    Stores:
        @rankings
    """

    name, title = "rologit", "Rank-ordered logistic regression"
    options = f"""
        Group(varname) -- The variable that marks each ranking; required.
        !group {_OPTIONS}
    """
    predictions = RologitPredictions
    #: What the header calls the variable that tells the rankings apart, and one of them.
    words = "Group variable", "group"

    def cases(self, request: Request, depvar: str, terms: list[Term]) -> Sample:
        group = request.variable("group")
        sample = request.sample(terms, depvar, group).grouped_by(group)
        ranks.note_missing_ranks(request, depvar, group, is_casewise=False)
        return sample

    def fit(self, request: Request) -> Estimates:
        options, (depvar, terms) = request.options, request.model()
        if not terms:
            raise StataError(102, "too few variables specified", "The model has no constants.")
        sample = self.cases(request, depvar, terms)
        unranked = options.real("incomplete", 0)
        is_ranked = request.column(depvar, sample) != unranked
        order, runs = rank_order(ranks.places(request, depvar, sample), is_ranked, sample.panels)
        sample, is_ranked = sample.keep(order), is_ranked[order]
        if runs.count == sample.panels.count:
            raise StataError(2000, f"{depvar} does not vary within any {self.words[1]}")
        method = options.keyword("ties", "efron" if request.vce.is_sandwich else "exactm")
        has_ties = sample.panels.sum((runs.row_counts > 1) & is_ranked) > 0
        if method == "none" and has_ties.any():
            hint = f"The first are at {sample.describe_group(has_ties)}. Choose a method in ties()."
            raise StataError(459, f"{depvar} has tied ranks, which ties(none) rules out", hint)
        if "notestrhs" in options:
            whole = request.full_design(terms, sample, constant=False)
            design = request.without_collinear(whole, sample.panels)
        else:
            design = request.within_design(terms, sample)
        likelihood = RankOrderedLogit(
            design.matrix, runs, is_ranked, sample.panels, method, sample.unit_weights(),
            request.offset(sample),
        )  # fmt: skip
        start, layout = np.zeros(design.matrix.shape[1]), Layout().add_equation("", design)
        request.log("")
        problem = Problem(likelihood, layout, sample, start, null_value=likelihood.value(start))
        e = estimate(request, problem)
        refined = value_line("Iteration 0:", request.likelihood_label, e.details.maximum)
        request.log("Refining estimates:", refined)
        sizes = sample.panels.sizes
        e.update(
            title=self.title, depvar=depvar, group=sample.group_name, N_g=sample.unit_count,
            g_min=sizes.min(), g_avg=sample.size / sample.unit_count, g_max=sizes.max(),
            code_inc=unranked, reverse="reverse" if "reverse" in options else "", ml_method="d2",
            ties=method if has_ties.any() else "none", marginsok="default xb pr",
        )  # fmt: skip
        store_pseudo_r2(e)
        return e

    def header(self, report: Report) -> list[str]:
        e, (variable, unit) = report.e, self.words
        ties = f"Ties handled via the {e.macro('ties')} method"
        left = [e.macro("title"), f"{variable}: {e.macro('group')}", ""]
        left.append("No ties in data" if e.macro("ties") == "none" else ties)
        right: list[Statistic] = [
            report.number("Number of obs", "N"),
            report.number(f"Number of {unit}s", "N_g"),
            "",
            f"Obs per {unit}:",
            report.number("min", "g_min"),
            ("avg", fixed(e.scalar("g_avg"), 2)),
            report.number("max", "g_max"),
            "",
            *report.model_test(),
        ]
        value = f"{e.macro('crittype').capitalize()} = {general(e.scalar('ll'))}"
        return header(bottom_aligned(left, [value], len(right)), right, 17, 10)


class Cmrologit(Rologit):
    """Rank-ordered logit choice model: rologit for data that are cmset.

    Syntax:
        cmrologit depvar indepvars [if] [in] [weight] [, altwise reverse incomplete(#)
            ties(exactm|breslow|efron|none) offset(varname) notestrhs shared_options]
    Example:
        webuse travel, clear
        bysort id (choice traveltime): generate rank = _n
        cmset id, noalternatives
        cmrologit rank travelcost termtime
    Stores:
        @rankings @cases
    """

    name, title = "cmrologit", "Rank-ordered logit choice model"
    options = f"altwise -- A missing value leaves out its row, and not its whole case.\n{_OPTIONS}"
    words = "Case ID variable", "case"

    def cases(self, request: Request, depvar: str, terms: list[Term]) -> Sample:
        declared = choices.declared_choices(request, needs_alternatives=False)
        return ranks.ranked_cases(request, choices.Specification(declared, depvar, terms, ()))

    def fit(self, request: Request) -> Estimates:
        e = super().fit(request)
        e.update(
            caseid=e.macro("group"), N_case=e.scalar("N_g"), N_ic=e.scalar("N_g"), key_N_ic="cases",
            marktype="altwise" if "altwise" in request.options else "casewise",
        )  # fmt: skip
        return e


rologit, cmrologit = Rologit(), Cmrologit()
