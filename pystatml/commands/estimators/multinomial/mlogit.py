"""mlogit."""

from __future__ import annotations

from pystatml.commands.estimators.multinomial.mlogit_predictions import MlogitPredictions
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.outcomes import note_determined, outcomes_of, pooled_model
from pystatml.estimation.reporting import Eform
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates

# Before this version, e(b) has no columns for the base outcome.
_FIRST_VERSION_WITH_BASE = 11
# Before this one, e() called the outcomes categories.
_FIRST_VERSION_WITH_OUTCOMES = 10
_OLD_NAMES = {"k_cat": "k_out", "basecat": "baseout", "ibasecat": "ibaseout", "cat": "out"}


class Mlogit(Estimator):
    """Multinomial logistic regression.

    Syntax:
        mlogit depvar [indepvars] [if] [in] [weight] [, baseoutcome(#) noconstant rrr
            shared_options]
    Example:
        mlogit occupation educ exper, baseoutcome(1) rrr
    Model:
        Outcome j has the probability

            exp(x b_j) / sum over k of exp(x b_k)

        where b is zero for the base outcome. So exp(b_j) is the factor by which one more unit of a
        covariate multiplies the odds of j against the base.
    Stores:
        @likelihood @pseudo_r2 @outcomes
        N_cd -- The number of observations whose outcome the fit predicts with certainty.
    """

    name = "mlogit"
    predictions = MlogitPredictions
    options = """
        Baseoutcome(#)   -- The outcome that the others are compared with. By default it is the
                         -- most frequent one.
        BASECategory(#)  -- The older spelling of baseoutcome().
        NOCONstant       -- Leave out the constants.
        [baseoutcome|basecategory]
    """
    eform = Eform("RRr", "RRR", "baseline relative risk for each outcome")

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        base_option = request.options.one_of("baseoutcome basecategory", "baseoutcome")
        outcomes = outcomes_of(request, depvar, sample, base_option)
        design = request.design(terms, sample, request.has_constant)
        likelihood, start = pooled_model(design, outcomes, sample.unit_weights())
        layout = outcomes.layout(design, request.session.frame.version >= _FIRST_VERSION_WITH_BASE)
        null_value = likelihood.value(start) if design.has_constant else None
        request.log("")
        problem = Problem(
            likelihood,
            layout,
            sample,
            start,
            null_value=null_value,
            aliases=outcomes.aliases,
            follows_stata=True,
        )
        estimates = estimate(request, problem)
        outcomes.store(estimates, depvar, request.data)
        estimates.update(title="Multinomial logistic regression", ml_method="d2")
        if request.session.frame.version < _FIRST_VERSION_WITH_OUTCOMES:
            estimates.results |= {old: estimates.results[new] for old, new in _OLD_NAMES.items()}
        store_pseudo_r2(estimates)
        note_determined(estimates, likelihood.contributions(estimates.b[layout.estimated]))
        return estimates


mlogit = Mlogit()
