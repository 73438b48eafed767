"""femlogit."""

from __future__ import annotations

from pystatml.commands.estimators.panel.xtmlogit_fe import fit_fixed_effects
from pystatml.commands.estimators.panel.xtmlogit_predictions import FixedEffectsPredictions
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.panels import panel_sample
from pystatml.estimation.reporting import Eform
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates


class Femlogit(Estimator):
    """The older spelling of xtmlogit, fe.

    Syntax:
        femlogit depvar indepvars [if] [in] [weight] [, group(varname) baseoutcome(#) or
            shared_options]
    Example:
        femlogit occupation exper married, group(nr)
    Model:
        A multinomial logit in which each panel has a constant of its own for each outcome. The
        likelihood conditions on how often each panel has each outcome, which removes those
        constants. See `help xtmlogit`.
    Stores:
        @likelihood @pseudo_r2 @outcomes @panels @dropped @permutations
        group -- The panel variable.
        model -- fe.
    """

    name = "femlogit"
    options = """
        Group(varname)  -- The panel variable; by default that of xtset.
        Baseoutcome(#)  -- The outcome that the others are compared with. By default it is the most
                        -- frequent one.
    """
    predictions = FixedEffectsPredictions
    eform = Eform("or", "Odds ratio")

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        if group := request.variable("group"):
            sample = request.sample(terms, depvar, group).grouped_by(group)
        else:
            sample = panel_sample(request, terms, depvar)
        estimates = fit_fixed_effects(request, depvar, terms, sample)
        estimates.update(model="fe", group=sample.group_name, ml_method="d2")
        store_pseudo_r2(estimates)
        return estimates


femlogit = Femlogit()
