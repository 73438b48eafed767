"""cmroprobit, and its older spelling asroprobit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.choice import ranks
from pystatml.commands.estimators.choice.cmmprobit import LOGIT_SCALE, Cmmprobit
from pystatml.commands.estimators.choice.cmroprobit_predictions import CmroprobitPredictions
from pystatml.data.groups import Groups
from pystatml.estimation import choices
from pystatml.estimation.choices import ChoiceData
from pystatml.estimation.fitting import rough_fit
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.models.multinomial_probit import ChoiceSets
from pystatml.models.rank_ordered_logit import RankOrderedLogit
from pystatml.models.rank_ordered_probit import RankOrderedProbit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import PointSet
from pystatml.output.formats import plural


class Cmroprobit(Cmmprobit):
    """Rank-ordered probit choice model. The highest rank is the best, unless reverse is given.

    Syntax:
        cmroprobit depvar [indepvars] [if] [in] [weight] [, reverse cmmprobit_options]
    Example:
        webuse travel, clear
        bysort id (choice traveltime): generate rank = _n
        cmset id mode
        cmroprobit rank termtime, correlation(independent) stddev(homoskedastic) intpoints(50)
    Model:
        Each case i ranks its alternatives j by their utilities,

            U_ij = x_ij b + z_i a_j + e_ij

        where x are the indepvars and z the casevars() and a constant. The errors are normal and may
        be correlated, as in cmmprobit. The probability of the whole ranking is simulated by the GHK
        method, and tied ranks count as the sum over their orders. The data have a row for each
        alternative of each case, with its rank in depvar.
    Stores:
        @probit_choices
        reverse -- 1 if the lowest rank is the best.
    """

    name, title = "cmroprobit", "Rank-ordered probit choice model"
    options = f"{Cmmprobit.options} {ranks.RANK_OPTIONS}"
    predictions = CmroprobitPredictions
    # No log shows Stata's path, so the search goes for the exact maximum.
    technique = "nr"

    def choice_data(self, request: Request) -> ChoiceData:
        model = choices.specification(request)
        sample = ranks.ranked_cases(request, model)
        faults = {
            "ranks that are all tied": ~sample.panels.varies(request.column(model.depvar, sample))
        }
        sample = choices.without_cases(request, sample, faults, "No case has two distinct ranks.")
        places, cases = ranks.places(request, model.depvar, sample), sample.panels
        runs = Groups.of_runs([cases.index, places[np.lexsort((places, cases.index))]])
        if tied := int(np.count_nonzero(cases.sum(runs.row_counts > 1))):
            request.out.line(
                f"note: tied ranks in {plural(tied, 'case')}; their orders are summed."
            )
        is_first = places == cases.spread(np.minimum.reduceat(places, cases.starts))
        return replace(choices.with_alternatives(request, model, sample, is_first), places=places)

    def likelihood(
        self,
        data: ChoiceData,
        sets: ChoiceSets,
        covariance: ErrorCovariance,
        points_for: Callable[[int], PointSet],
        pivot: bool,
    ) -> Likelihood:
        assert data.places is not None
        weights = data.sample.unit_weights()
        return RankOrderedProbit(sets, data.places, covariance, points_for, weights, pivot)

    def logit_start(self, design: Floats, data: ChoiceData) -> Floats:
        assert data.places is not None
        cases, weights = data.sample.panels, data.sample.unit_weights()
        order = np.lexsort((data.places, cases.index))
        runs, is_ranked = Groups.of_runs([cases.index, data.places[order]]), order >= 0
        logit = RankOrderedLogit(design[order], runs, is_ranked, cases, "exactm", weights)
        return rough_fit(logit, np.zeros(design.shape[1])) / LOGIT_SCALE

    def fit(self, request: Request) -> Estimates:
        e = super().fit(request)
        e.update(
            reverse="reverse" in request.options, marginsok="pr1 xb", marginsnotok="pr stdp SCores"
        )
        return e


class Asroprobit(Cmroprobit):
    """The older spelling of cmroprobit, which needs no cmset.

    Syntax:
        asroprobit depvar [indepvars] [if] [in] [weight], case(varname) alternatives(varname)
            [cmroprobit_options]
    Example:
        webuse travel, clear
        bysort id (choice traveltime): generate rank = _n
        asroprobit rank termtime, case(id) alternatives(mode) correlation(independent) intpoints(50)
    """

    name, title = "asroprobit", "Alternative-specific rank-ordered probit"
    options = f"{choices.OLDER_OPTIONS} {Cmroprobit.options}"


cmroprobit, asroprobit = Cmroprobit(), Asroprobit()
