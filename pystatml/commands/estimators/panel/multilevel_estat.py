"""estat after melogit and meprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.panel.pooled import ERRORS
from pystatml.data.matrix import Matrix, Name
from pystatml.estimation.reporting import STYLE_OPTIONS, Report
from pystatml.inference.intervals import coefficient_intervals
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares
from pystatml.syntax.options import parse_options

_ICC = OnlyOptions("Level(real:10..99.99)")


@declares(_ICC)
def estat_icc(session: Session, option_text: str) -> None:
    """The share of the latent outcome's variance that lies between groups."""
    e, options = session.e, _ICC.parse(option_text)
    level, error = options.real("level", session.settings.level), ERRORS[e.macro("link")]
    row = coefficient_intervals(e, level)[-1].transformed(
        lambda v: 1 - error.variance / (v + error.variance),
        lambda v: error.variance / (v + error.variance) ** 2,
    )
    icc, se, lower, upper = (general(x) for x in (row.b, row.se, row.lower, row.upper))
    has_slopes, rule = e.scalar("df_m") > 0, "-" * 78
    session.out.lines([
        "", "Residual intraclass correlation" if has_slopes else "Intraclass correlation", "", rule,
        f"{'Level':>28} |        ICC   Std. err.{f'[{general(level)}% conf. interval]':>25}",
        f"{'-' * 29}+{'-' * 48}",
        f"{abbreviated(e.macro('ivar'), 28):>28} |{icc:>11}{se:>11}{lower:>14}{upper:>12}", rule,
    ])  # fmt: skip
    session.r = {"icc2": row.b, "se2": row.se, "level": level}


@declares(OnlyOptions(STYLE_OPTIONS))
def estat_sd(session: Session, option_text: str) -> None:
    """The random intercept's standard deviation."""
    e, group = session.e, session.e.macro("ivar")
    report = Report(session, e, parse_options(option_text, STYLE_OPTIONS))
    row = report.shown[-1].transformed(np.sqrt, lambda variance: 0.5 / np.sqrt(variance))
    table, names = report.empty_table(), [Name("/", f"sd(_cons[{group}])")]
    table.equation(group)
    table.row("sd(_cons)", row)
    session.out.lines(["", *table.lines()])
    session.r = {"b": Matrix.of([row.b], ["y1"], names), "V": Matrix.of([row.se**2], names, names)}


@declares(OnlyOptions(""))
def estat_group(session: Session, option_text: str) -> None:
    """The number and the sizes of the groups."""
    parse_options(option_text, "")
    e, rule = session.e, "-" * 61
    groups, least, most = (count(e.scalar(name)) for name in ("N_g", "g_min", "g_max"))
    sizes = f"{groups:>10}{least:>11}{fixed(e.scalar('g_avg'), 1):>11}{most:>11}"
    session.out.lines([
        "", rule, f"{'':15} |     No. of       Observations per group",
        " Group variable |     groups    Minimum    Average    Maximum", f"{'-' * 16}+{'-' * 44}",
        f"{abbreviated(e.macro('ivar'), 15):>15} | {sizes}", rule,
    ])  # fmt: skip
