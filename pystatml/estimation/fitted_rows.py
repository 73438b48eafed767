"""The estimation sample of the current fit, as the estat subcommands compute with it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.fitted_sample import intact_sample
from pystatml.estimation.prediction.statistic import Point
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session


class FittedRows(NamedTuple):
    at: Point
    #: As the user gave them; ones without weights.
    weights: Floats


def fitted_rows(session: Session) -> FittedRows:
    e = session.e
    if e.macro("prefix") == "svy":
        raise StataError(321, "not allowed after a fit with svy")
    prediction = predictions_of(session).chosen("xb", session.data)
    covariates = prediction.covariates(session.data, intact_sample(session))
    weights = compiled(e.weight_expression or "1").column(Scope(session))
    return FittedRows(prediction.point(covariates), np.asarray(weights[covariates.rows]))
