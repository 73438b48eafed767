"""clogit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.estimators.choice.clogit_predictions import ClogitPredictions
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import constant_only, store_pseudo_r2
from pystatml.estimation.reporting import Eform
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.models.binary import Logit
from pystatml.models.conditional_logit import ConditionalLogit
from pystatml.models.fixed_effects_logit import FixedEffectsLogit
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.formats import count, plural
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

_FAR_WORSE = 3


class Clogit(Estimator):
    """Conditional (fixed-effects) logistic regression.

    Syntax:
        clogit depvar [indepvars] [if] [in] [weight], group(varname) [offset(varname) or
            shared_options]
    Example:
        webuse travel, clear
        clogit choice travelcost termtime, group(id)
    Model:
        Row j of group i has a positive outcome with the probability

            invlogit(a_i + x_ij b)

        The likelihood conditions on the number of positive outcomes in each group, which removes
        a_i. So a covariate must vary within groups, and groups whose outcomes are all alike are
        left out. With one positive outcome in each group, this is McFadden's model of choice.
    Stores:
        @likelihood @pseudo_r2 @dropped
        group -- The variable that tells the groups apart.
        multiple? -- multiple, if some group has several positive outcomes.
    """

    name = "clogit"
    predictions = ClogitPredictions
    options = """
        Group(varname)   -- The variable that tells the groups apart; required.
        STRata(varname)  -- Another name for group().
        Offset(varname)  -- Add this variable to the index, with a coefficient of one.
        [group|strata]
    """
    eform = Eform("or", "Odds ratio")

    def check_options(self, options: Options) -> None:
        options.required(options.one_of("group strata", "group"))

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        option = request.options.one_of("group strata", "group")
        group = request.variable(option)
        sample = request.sample(terms, depvar, group).grouped_by(group)
        estimates, _ = conditional_fit(request, depvar, terms, sample)
        estimates.update(title="Conditional (fixed-effects) logistic regression", group=group)
        return estimates


def conditional_fit(
    request: Request, depvar: str, terms: Sequence[Term], whole: Sample
) -> tuple[Estimates, Sample]:
    """The fit, and the groups that remain in it; xtlogit, fe is this too."""
    success = request.column(depvar, whole) != 0
    varies = whole.panels.varies(success * 1.0)
    if not varies.any():
        raise StataError(2000, "outcome does not vary in any group")
    rows = whole.panels.spread(varies)
    sample, success = whole.keep(rows), success[rows]
    has_several = bool(np.any(sample.panels.sum(success) > 1))
    dropped_groups, dropped_rows = whole.unit_count - sample.unit_count, whole.size - sample.size
    if has_several:
        request.out.line("note: multiple positive outcomes within groups encountered.")
    if dropped_groups:
        request.out.line(
            f"note: {plural(dropped_groups, 'group')} ({count(dropped_rows)} obs) omitted because "
            "of all positive or\n      all negative outcomes."
        )
    design = request.within_design(terms, sample)
    offset, row_weights = request.offset(sample), sample.panels.spread(sample.unit_weights())
    likelihood = conditional_likelihood(design.matrix, success, sample, offset)
    start = conditional_start(likelihood, design.matrix, success, row_weights, offset)
    request.log("")
    layout = Layout().add_equation(depvar, design)
    null_value = likelihood.value(np.zeros(len(start)))
    problem = Problem(likelihood, layout, sample, start, null_value=null_value, follows_stata=True)
    estimates = estimate(request, problem)
    estimates.update(
        depvar=depvar, N_drop=dropped_rows, N_group_drop=dropped_groups, ml_method="d2",
        multiple="multiple" if has_several else "",
    )  # fmt: skip
    store_pseudo_r2(estimates)
    return estimates, sample


def conditional_start(
    likelihood: Likelihood,
    design: Floats,
    success: Mask,
    weights: Floats,
    offset: Floats | None = None,
) -> Floats:
    """Stata's start: the slopes of a pooled logit with a constant. `weights` are the rows'."""
    zeros = np.zeros(design.shape[1])
    pooled = Logit(np.column_stack([design, np.ones(len(design))]), success, weights, offset)
    constant, _ = constant_only(Logit, success, weights, offset)
    start = preliminary_fit(pooled, np.append(zeros, constant)).point[:-1]
    # A covariate that separates the pooled outcomes would put the start far out on a plateau.
    return start if likelihood.value(start) > _FAR_WORSE * likelihood.value(zeros) else zeros


def conditional_likelihood(
    design: Floats, success: Mask, sample: Sample, offset: Floats | None
) -> Likelihood:
    groups, weights = sample.panels, sample.unit_weights()
    if np.any(groups.sum(success) > 1):
        outcome = success.astype(np.int64)
        return FixedEffectsLogit(PanelOutcomes(design, outcome, groups, 2, 0, weights, offset))
    return ConditionalLogit(design, success, groups, weights, offset)


clogit = Clogit()
