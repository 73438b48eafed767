"""mixlogitwtp: the mixed logit in the space of willingness to pay."""

from __future__ import annotations

from pystatml.commands.estimators.choice.mixlogit import Mixlogit, fitted_mixing
from pystatml.data.groups import Groups
from pystatml.data.terms import is_estimated
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.mixed_logit import mean_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term


class MixlogitwtpPredictions(Predictions):
    statistics, for_margins = "Pr xb stdp", "pr xb"
    options = "EQuation()"
    meanings = """
        pr  -- The probability that this row's alternative is chosen.
    """

    def pr(self, options: Options) -> Statistic:
        e, group = self.e, self.e.macro("group")
        mixing = fitted_mixing(e, int(e.scalar("nrep")), int(e.scalar("burn")))

        def probabilities(at: Point) -> Floats:
            sets = Groups.of_runs([at.groups.index, at.covariates.values(group)])
            b = at.b[[is_estimated(name) for _, name in e.names]]
            x = at.equations[0].design(at.covariates)
            return mean_probabilities(b, x, sets, at.groups, mixing)

        person = e.macro("id") or group
        label = f"Pr({self.depvar})"
        return Statistic(label, probabilities, group=person, within=group, is_unnamed_share=True)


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
        request.options.required("price")
        terms, price = request.terms(request.options.text("rand")), request.variable("price")
        if (price_terms := request.terms(price))[0] in terms:
            request.options.refuse("rand", f"The coefficient of {price} is random anyway.")
        return [*terms, *price_terms]

    def fit(self, request: Request) -> Estimates:
        e = super().fit(request)
        e.update(price=request.variable("price"))
        return e


mixlogitwtp = Mixlogitwtp()
