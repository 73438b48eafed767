"""xtmlogit, fe."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data import missing
from pystatml.data.declarations import panel_of
from pystatml.errors import StataError, invalid_option
from pystatml.estimation import panels
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.outcomes import note_empty_cells, outcomes_of, require_several_outcomes
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.fixed_effects_logit import (
    FixedEffectsLogit,
    all_permutations,
    sampled_permutations,
)
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.permutations import SampledPermutations, count_text
from pystatml.output.formats import count, plural
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options, parse_options
from pystatml.syntax.varlists import Term

FE_OPTIONS = """
    RSample(#[,rseed(#)])  -- With fe, sum over a random sample of this percentage of each panel's
                           -- permutations, drawn with the seed given. It needs a time variable in
                           -- xtset, and makes vce(robust) the default. By default the sum is exact,
                           -- which here is also fast.
    force                  -- With rsample(), allow a sample of more than 50 million permutations.
    favor({speed|space})   -- With fe; changes nothing here, since the exact sum stores no
                           -- permutations.
    NODOTs                 -- With fe, leave the line of dots out of the log.
"""


def fit_fixed_effects(
    request: Request, depvar: str, terms: Sequence[Term], whole: Sample
) -> Estimates:
    percent = _sampling_percent(request)
    sample = _panels_that_vary(request, depvar, whole)
    outcomes = outcomes_of(request, depvar, sample)
    design = request.within_design(terms, sample)
    if not design.estimated:
        hint = "A fixed-effects model needs a covariate that varies within panels."
        raise StataError(102, "too few variables specified", hint)
    note_empty_cells(request, design, outcomes)
    data = PanelOutcomes(
        design.matrix,
        outcomes.codes,
        sample.panels,
        outcomes.count,
        outcomes.base,
        sample.unit_weights(),
    )
    state = request.session.random.state if percent else None
    permutations = (
        sampled_permutations(
            data, percent, request.session.random.uniforms, "force" in request.options
        )
        if percent
        else all_permutations(data)
    )
    total = sum(permutations.totals)
    sampled = permutations.size if isinstance(permutations, SampledPermutations) else None
    _log_setup(request, sampled or total)
    likelihood = FixedEffectsLogit(data, permutations)
    problem = Problem(
        likelihood, outcomes.layout(design), sample, np.zeros(data.coefficients),
        null_value=likelihood.null_value(), aliases=outcomes.aliases,
    )  # fmt: skip
    estimates = estimate(request, problem)
    outcomes.store(estimates, depvar, request.data)
    panels.store_groups(estimates, sample)
    estimates.update(
        title="Fixed-effects multinomial logistic regression",
        N_drop=whole.size - sample.size, N_group_drop=whole.unit_count - sample.unit_count,
        nperm=total if total < missing.FIRST_MISSING else missing.MISSING,
        nperm_sampled=sampled, rsample=bool(percent), rssize=percent, rs_rngstate=state,
    )  # fmt: skip
    return estimates


def parse_rsample(options: Options) -> tuple[float, Options]:
    text, option_text = scan.partition(options.raw("rsample", "100"), ",")
    percent, suboptions = to_number(text), parse_options(option_text or "", "RSEED()")
    if percent is None or not 0 < percent <= 100:
        raise invalid_option("rsample", "It takes a percentage above 0 and at most 100.")
    return percent, suboptions


def _sampling_percent(request: Request) -> float | None:
    """Reads rsample(), and with it sets the seed and the default variance."""
    if "rsample" not in request.options:
        return None
    percent, suboptions = parse_rsample(request.options)
    if not panel_of(request.data).time:
        hint = "rsample() needs the order of each panel's outcomes: xtset PANELVAR TIMEVAR."
        raise StataError(459, "time variable not set", hint)
    if "rseed" in suboptions:
        request.session.set_seed(suboptions.text("rseed"))
    if not request.vce.is_sandwich and "vce" not in request.options:
        request.vce = request.vce._replace(kind="robust")
        request.out.line("note: option vce() set to vce(robust) because of permutation sampling.")
    return percent


def _panels_that_vary(request: Request, depvar: str, whole: Sample) -> Sample:
    outcome = request.column(depvar, whole)
    require_several_outcomes(depvar, outcome)
    varies = whole.panels.varies(outcome)
    if not varies.any():
        raise StataError(2000, "outcome does not vary in any group")
    sample = whole.keep(whole.panels.spread(varies))
    if not varies.all():
        groups, rows = whole.unit_count - sample.unit_count, whole.size - sample.size
        request.out.line(
            f"note: {plural(groups, 'group')} ({count(rows)} obs) omitted because of no variation "
            "in the outcome\n      variable over time."
        )
    return sample


def _log_setup(request: Request, permutations: int) -> None:
    request.log("", "Computing initial values ...", "")
    if "nodots" in request.options:
        request.log(f"Setting up {count_text(permutations)} permutations ...")
    else:
        dots = "".join(f"....{percent}%" for percent in range(10, 101, 10))
        request.log(f"Setting up {count_text(permutations)} permutations:", dots)
    request.log("", "Fitting full model:", "")
