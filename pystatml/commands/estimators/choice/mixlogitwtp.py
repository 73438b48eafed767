"""mixlogitwtp: the mixed logit in the space of willingness to pay."""

from __future__ import annotations

from dataclasses import replace

from pystatml.commands.estimators.choice.mixlogit import Mixlogit, fitted_mixing
from pystatml.data.groups import Groups
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.scores import UNIT_SCORES, unit_scores
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.mixed_logit import MixedLogit, mean_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term


class MixlogitwtpPredictions(Predictions):
    statistics, for_margins = "Pr xb stdp SCores", "pr xb"
    options = "EQuation()"
    meanings = f"""{UNIT_SCORES}
        pr  -- The probability that this row's alternative is chosen.
    """

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self.group, self.person = e.macro("group"), e.macro("id") or e.macro("group")
        self.mixing = fitted_mixing(e, int(e.scalar("nrep")), int(e.scalar("burn")))

    def pr(self, options: Options) -> Statistic:
        def probabilities(at: Point) -> Floats:
            x, b = at.equations[0].design(at.covariates), at.b[at.estimated]
            return mean_probabilities(b, x, self._sets(at), at.groups, self.mixing)

        statistic = Statistic(f"Pr({self.depvar})", probabilities, is_unnamed_share=True)
        return replace(statistic, group=self.person, within=self.group)

    def scores(self, options: Options) -> Statistic:
        def scores(at: Point) -> Floats:
            x, chosen = at.equations[0].design(at.covariates), at.column(self.depvar) != 0
            model = MixedLogit(x, chosen, self._sets(at), at.groups, self.mixing)
            return model.scores(at.b[at.estimated])

        return unit_scores(self, scores, self.person, self.group)

    def _sets(self, at: Point) -> Groups:
        return Groups.of_runs([at.groups.index, at.covariates.values(self.group)])


class Mixlogitwtp(Mixlogit):
    """Mixed logit whose coefficients are willingness to pay, times a lognormal one of the price.

    The variable in price() is minus the price. mixlpred, mixlbeta and mixlcov work afterwards.

    Syntax:
        mixlogitwtp depvar [indepvars] [if] [in] [weight], group(varname) price(varname)
            [rand(varlist) id(varname) ln(#) corr nrep(#) burn(#) shared_options]
    Example:
        webuse travel, clear
        generate saving = -travelcost
        mixlogitwtp choice termtime, group(id) price(saving)
    Model:
        In each choice set, person i takes the alternative j of the highest utility,

            U_ij = exp(m_i) (p_ij + x_ij b + w_ij c_i) + e_ij

        where p is minus the price, x are the indepvars and w the variables of rand(). So b and c_i
        are amounts of money. m_i is normal, and c_i normal or lognormal; the fit estimates their
        means and standard deviations with Halton draws.
    Stores:
        @mixlogit
        price -- The variable of price().
    """

    name, title, is_wtp = "mixlogitwtp", "Mixed logit model in WTP space", True
    options = (
        f"{Mixlogit.options} PRICE(varname) -- Minus the price of the alternative; required.\n"
    )
    predictions = MixlogitwtpPredictions

    def random_terms(self, request: Request) -> list[Term]:
        terms, price = request.terms(request.options.text("rand")), request.variable("price")
        if (price_terms := request.terms(price))[0] in terms:
            request.options.refuse("rand", f"The coefficient of {price} is random anyway.")
        return [*terms, *price_terms]

    def fit(self, request: Request) -> Estimates:
        e = super().fit(request)
        e.update(price=request.variable("price"))
        return e


mixlogitwtp = Mixlogitwtp()
