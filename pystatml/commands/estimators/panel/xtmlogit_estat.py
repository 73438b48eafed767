"""estat sd after xtmlogit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.panel.random_effects import covariance_of
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError
from pystatml.estimation.reporting import STYLE_OPTIONS, Report
from pystatml.inference.intervals import correlation_interval, positive_interval
from pystatml.models.effect_correlations import deviations_and_correlations
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares
from pystatml.syntax.options import parse_options


@declares(OnlyOptions(STYLE_OPTIONS))
def estat_sd(session: Session, option_text: str) -> None:
    """The random effects' standard deviations and correlations."""
    e = session.e
    if e.macro("model") != "re":
        raise StataError(321, "estat sd not valid after xtmlogit, fe")
    covariance, positions = covariance_of(e)
    names = [n.replace("var(", "sd(").replace("cov(", "corr(") for n in covariance.element_names]
    values, variance = deviations_and_correlations(
        covariance, e.b[positions], e.V[np.ix_(positions, positions)]
    )
    report = Report(session, e, parse_options(option_text, STYLE_OPTIONS))
    table, level, df = report.empty_table(), report.style.level, e.scalar("df_r")
    for place, (name, value) in enumerate(zip(names, values, strict=True)):
        if place == covariance.dimensions:
            table.rule()
        limits = positive_interval if place < covariance.dimensions else correlation_interval
        table.row(name, limits(value, np.sqrt(variance[place, place]), level, df))
    session.out.lines(["", *table.lines()])
    labels = [Name("/", name) for name in names]
    session.r = {"b": Matrix.of(values, ["y1"], labels), "V": Matrix.of(variance, labels, labels)}
