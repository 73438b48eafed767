"""Predictions after gllamm, whose last parameter is the intercept's standard deviation."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pystatml.commands.estimators.panel.intercept_predictions import InterceptPredictions
from pystatml.commands.estimators.panel.xtbinary_predictions import (
    XtlogitPredictions,
    XtprobitPredictions,
)
from pystatml.commands.estimators.panel.xtordered_predictions import XtorderedPredictions
from pystatml.estimation.prediction.predictions import LinearPredictions, Predictions
from pystatml.estimation.prediction.statistic import Statistic
from pystatml.inference.estimates import Estimates
from pystatml.syntax.options import Options


def gllamm_predictions(e: Estimates) -> Predictions:
    link = e.macro("link")
    return KINDS["link(ologit)" if link == "oprobit" else f"link({link})"](e)


class _OneIntercept(InterceptPredictions):
    @cached_property
    def parameter_positions(self) -> list[int]:
        """gllamm names its cuts and its standard deviation as equations."""
        cuts = int(self.e.scalar("k_cat")) - 1 if "k_cat" in self.e else 0
        return list(range(len(self.e.b)))[-1 - cuts :]

    def sigma(self, parameter: float) -> tuple[float, float]:
        return parameter, 1.0


class _Ordered(_OneIntercept, XtorderedPredictions):
    statistics = f"{XtorderedPredictions.statistics} index"


class _Logit(_OneIntercept, XtlogitPredictions):
    statistics = f"{XtlogitPredictions.statistics} index"


class _Probit(_OneIntercept, XtprobitPredictions):
    statistics = f"{XtprobitPredictions.statistics} index"


class _Poisson(_OneIntercept):
    statistics, for_margins = "xb n nu0 stdp SCores index", "n nu0 xb"
    meanings = """
        n    -- The expected count, with the intercept integrated out.
        nu0  -- The expected count if the intercept is zero.
    """

    def n(self, options: Options) -> Statistic:
        label = "Predicted number of events"
        return Statistic(label, lambda at: np.exp(at.index + self.variance(at.b) / 2))

    def nu0(self, options: Options) -> Statistic:
        return Statistic("Predicted number of events (u_i=0)", lambda at: np.exp(at.index))


#: The ordered probit predicts as the ordered logit does.
KINDS: dict[str, type[Predictions]] = {
    "link(mlogit)": LinearPredictions, "link(ologit)": _Ordered, "link(logit)": _Logit,
    "link(probit)": _Probit, "link(log)": _Poisson,
}  # fmt: skip
