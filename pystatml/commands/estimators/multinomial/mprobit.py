"""mprobit."""

from __future__ import annotations

from pystatml.commands.estimators.multinomial.mprobit_predictions import MprobitPredictions
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, rough_fit
from pystatml.estimation.outcomes import outcomes_of, pooled_model
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.independent_probit import IndependentProbit

_MOST_OUTCOMES = 30
# About what mlogit's coefficients shrink by, with errors or with differences of variance 1.
_SHRINKAGE = {False: 0.8, True: 0.57}


class Mprobit(Estimator):
    """Multinomial probit regression, with independent errors.

    Syntax:
        mprobit depvar [indepvars] [if] [in] [weight] [, baseoutcome(#|label) noconstant
            probitparam intpoints(#) shared_options]
    Example:
        mprobit occupation educ exper, baseoutcome(1)
    Model:
        The outcome is the j with the highest x b_j + e_j, where b is zero for the base outcome. The
        errors are normal, independent and of one variance. For correlated errors, or covariates
        that differ between the outcomes, use cmmprobit.
    Stores:
        @likelihood @outcomes
        outcomes -- The values of the outcomes, as a column.
        outeqs; out# -- The names of all their equations, and of each.
        i_base -- The place of the base among them.
        k_indvars -- The number of terms in an equation, without the constant.
        const -- 1 if there are constants.
        k_points -- The number of quadrature points.
        probitparam -- 1 with that option.
    """

    name = "mprobit"
    options = """
        Baseoutcome(#|label)  -- The outcome that the others are compared with. By default it is the
                              -- most frequent one.
        NOCONstant            -- Leave out the constants.
        PROBITparam           -- Give the differences of the errors a variance of 1, as probit does.
                              -- By default each error has a variance of 1, and so a difference has
                              -- 2.
        INTPoints(integer:1..150)
                              -- The number of points of the quadrature; 15 by default.
    """
    predictions = MprobitPredictions
    points_option = "intpoints"

    def fit(self, request: Request) -> Estimates:
        points = request.options.integer("intpoints", 15)
        probit_scale = "probitparam" in request.options
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        outcomes, weights = outcomes_of(request, depvar, sample), sample.unit_weights()
        if outcomes.count > _MOST_OUTCOMES:
            hint = f"{depvar} has {outcomes.count} values, and the most is {_MOST_OUTCOMES}."
            raise StataError(149, "too many categories", hint)
        design = request.design(terms, sample, request.has_constant)
        likelihood = IndependentProbit(
            design.matrix, outcomes.codes, outcomes.count, outcomes.base, weights, points,
            probit_scale,
        )  # fmt: skip
        logit = rough_fit(*pooled_model(design, outcomes, weights))
        start, layout = _SHRINKAGE[probit_scale] * logit, outcomes.layout(design)
        request.log("")
        problem = Problem(likelihood, layout, sample, start, aliases=outcomes.aliases)
        estimates = estimate(request, problem)
        outcomes.store(estimates, depvar, request.data)
        estimates.update(
            title="Multinomial probit regression", ml_method="d2", k_points=points,
            probitparam=probit_scale, const=design.has_constant, i_base=outcomes.base + 1,
            k_indvars=len(design.names) - design.has_constant,
            outeqs=" ".join(outcomes.equations),
            outcomes=Matrix.of(outcomes.values[:, None], outcomes.equations, ["values"]),
            **{f"out{place}": eq for place, eq in enumerate(outcomes.equations, 1)},
        )  # fmt: skip
        estimates.details.points = points
        return estimates


mprobit = Mprobit()
