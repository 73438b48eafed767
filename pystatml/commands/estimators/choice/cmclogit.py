"""cmclogit, and its older spelling asclogit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.clogit import conditional_likelihood
from pystatml.commands.estimators.choice.cmclogit_predictions import CmclogitPredictions
from pystatml.commands.estimators.choice.estat import estat_alternatives
from pystatml.estimation import choices
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates


class Cmclogit(Estimator):
    """McFadden's conditional logit choice model.

    Syntax:
        cmclogit depvar [indepvars] [if] [in] [weight] [, casevars(varlist) noconstant altwise
            basealternative(#|label|string) offset(varname) or shared_options]
    Example:
        webuse travel, clear
        cmset id mode
        cmclogit choice travelcost termtime, casevars(income)
    Model:
        Case i chooses alternative j with the probability

            exp(V_ij) / sum over k of exp(V_ik),   V_ij = x_ij b + z_i a_j

        where x are the indepvars, which differ between alternatives, and z the casevars() and a
        constant. a_j is zero for a base alternative. The data have a row for each alternative of
        each case, and depvar is 1 in the chosen row and 0 in the others.
    Stores:
        @choices
    """

    name, title = "cmclogit", "Conditional logit choice model"
    options = f"""
        {choices.CHOICE_OPTIONS}
        Offset(varname)  -- Add this variable to the index, with a coefficient of one.
    """
    eform = Eform("or", "Odds ratio", "baseline relative risk for each outcome")
    predictions = CmclogitPredictions
    estat = {"ALTernatives": estat_alternatives}
    allows_several_choices = False

    def fit(self, request: Request) -> Estimates:
        data = choices.choice_data(request, strict=False, several=self.allows_several_choices)
        sample = data.sample
        base = data.place_of(request, "basealternative", self.default_base(data))
        design, layout = choices.choice_design(request, data, base)
        likelihood = conditional_likelihood(design, data.chosen, sample, request.offset(sample))
        start, aliases = np.zeros(design.shape[1]), choices.choice_aliases(data)
        request.log("")
        estimates = estimate(request, Problem(likelihood, layout, sample, start, aliases=aliases))
        choices.store_choices(estimates, request, data, base)
        estimates.update(title=self.title, ml_method="d2")
        if "offset" in estimates:
            estimates.details.offsets = {data.variable: estimates.macro("offset")}
        return estimates

    def default_base(self, data: choices.ChoiceData) -> int:
        return choices.most_chosen(data)

    def header(self, report: Report) -> list[str]:
        return choices.choice_header(report)


class Asclogit(Cmclogit):
    """The older spelling of cmclogit, which needs no cmset and allows several choices in a case.

    Syntax:
        asclogit depvar [indepvars] [if] [in] [weight], case(varname) alternatives(varname)
            [cmclogit_options]
    Example:
        webuse travel, clear
        asclogit choice travelcost termtime, case(id) alternatives(mode)
    """

    name, title = "asclogit", "Alternative-specific conditional logit"
    options = f"{choices.OLDER_OPTIONS} {Cmclogit.options}"
    allows_several_choices = True

    def default_base(self, data: choices.ChoiceData) -> int:
        return choices.most_offered(data)


cmclogit, asclogit = Cmclogit(), Asclogit()
