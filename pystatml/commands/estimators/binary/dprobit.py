"""dprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.binary.probit_logit import ProbitCommand
from pystatml.data.matrix import Matrix, Name
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError, conformability_error
from pystatml.estimation.reporting import Report, table_style
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import coefficient_intervals, intervals
from pystatml.models.binary import probit_effects
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, fixed, general
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_RULE, _INNER_RULE = "-" * 78, f"{'-' * 9}+{'-' * 68}"
_TABLE_OPTIONS = "noci nopvalues cformat pformat sformat coeflegend"


class Dprobit(ProbitCommand):
    """Probit regression, reporting marginal effects at the means. e(b) holds the coefficients.

    Syntax:
        dprobit depvar indepvars [if] [in] [weight] [, offset(varname) asis at(matname) classic
            shared_options]
    Example:
        dprobit union educ exper married
    Model:
        The probit Pr(depvar != 0) = normal(x b). The table shows the slope of that probability at
        the means of the covariates, or for a 0/1 covariate the change from 0 to 1. `probit` with
        `margins, dydx(*) atmeans` is the newer way.
    Stores:
        @binary
        dfdx; se_dfdx -- The marginal effects and their standard errors.
        mfx_at -- The means of the covariates.
        dummy -- A 1 for each 0/1 covariate, and a 0 for each other.
        pbar -- The share of positive outcomes.
        xbar; offbar -- The index at the means, and the mean of the offset.
    """

    name, title = "dprobit", "Probit regression, reporting marginal effects"
    weights = "fweight aweight pweight"
    options = """
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
        asis             -- Keep the terms that predict the outcome perfectly, and their rows.
    """
    display_options = """
        at(matname)  -- Evaluate the effects at this row of values, in place of the means.
        CLassic      -- Take derivatives for 0/1 variables too, in place of discrete changes.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        if any(len(term) > 1 or term[0].categorical for term in terms):
            hint = "Use probit, and then margins, dydx(*) atmeans."
            raise StataError(101, "factor-variable operators not allowed", hint)
        e = super().fit(request)
        rows = e.in_sample(request.data)
        weights = weights_of(request.session, request.parsed.weight, rows.copy())[rows]
        sample = Sample(request.data, np.flatnonzero(rows), weights / weights.sum())
        names = [name for _, name in e.names[:-1]]
        x, offset = columns_named(request.data, names, sample.rows), request.offset(sample)
        is_dummy = np.all((x == 0) | (x == 1), axis=0)
        e.update(
            pbar=sample.weights @ (request.column(depvar, sample) != 0),
            offbar=0 if offset is None else float(sample.weights @ offset),
            dummy=" ".join(str(int(flag)) for flag in [*is_dummy, False]),
            mfx_at=_row(e, sample.weights @ x),
        )  # fmt: skip
        e.update(xbar=_index(e, _means(e)))
        _store_effects(request.session, e, request.options)
        return e

    def check_display(self, options: Options) -> None:
        options.refuse(_TABLE_OPTIONS, "The table of dprobit has one layout.")

    def show(self, session: Session, e: Estimates, options: Options) -> None:
        at, is_discrete = _store_effects(session, e, options)
        if "noheader" not in options:
            session.out.lines(["", *self.header(Report(session, e, options))])
        if "notable" not in options:
            level = table_style(session, options).level
            session.out.lines(["", *_table(e, at, is_discrete, level, "at" in options)])


def _row(e: Estimates, values: Floats) -> Matrix:
    return Matrix.of(values, ["r1"], [Name("", name) for _, name in e.names[:-1]])


def _means(e: Estimates) -> Floats:
    return e.matrix("mfx_at").values[0]


def _index(e: Estimates, at: Floats) -> float:
    return float(np.append(at, 1) @ e.b + e.scalar("offbar"))


def _store_effects(session: Session, e: Estimates, options: Options) -> tuple[Floats, list[bool]]:
    """Returns where they are evaluated, and which are discrete changes."""
    at = _means(e)
    if "at" in options:
        if (matrix := session.matrices.get(options.text("at"))) is None:
            raise StataError(111, f"matrix {options.text('at')} not found")
        if matrix.shape not in ((1, len(at)), (1, len(at) + 1)):
            raise conformability_error(f"at() needs a row of {len(at)} values.")
        at = matrix.values[0, : len(at)]
    flags = e.macro("dummy").split()[:-1]
    is_discrete = [flag == "1" and "classic" not in options for flag in flags]
    effects, slopes = probit_effects(e.b, np.append(at, 1), e.scalar("offbar"), is_discrete)
    errors = np.sqrt(np.sum(slopes @ e.V * slopes, axis=1))
    e.update(dfdx=_row(e, effects), se_dfdx=_row(e, errors))
    return at, is_discrete


def _table(
    e: Estimates, at: Floats, is_discrete: list[bool], level: float, is_moved: bool
) -> list[str]:
    effects = intervals(e.matrix("dfdx").values[0], e.matrix("se_dfdx").values[0], level)
    lines, where = [_RULE], "x" if is_moved else "x-bar"
    if "N_clust" in e:
        note = (
            f"(Std. err. adjusted for {e.scalar('N_clust'):.0f} clusters in {e.macro('clustvar')})"
        )
        lines.insert(0, note.rjust(len(_RULE)))
    if vcetype := e.macro("vcetype"):
        lines.append(f"{'':9}|{vcetype:>21}")
    lines.append(
        f"{abbreviated(e.macro('depvar'), 8):>8} |      dF/dx   Std. err.      z    P>|z|"
        f"{where:>10}  [{general(level):>6}% C.I.   ]"
    )
    lines.append(_INNER_RULE)
    rows = zip(e.names, effects, coefficient_intervals(e, level), at, is_discrete, strict=False)
    for (_, name), effect, own, x, is_starred in rows:
        if is_estimated(name):
            lines.append(
                f"{abbreviated(name, 8):>8}{'*' if is_starred else ' '}|{general(effect.b):>11}"
                f"{general(effect.se):>11}{fixed(own.z, 2):>9}{fixed(own.p, 3):>8}"
                f"{general(x, 8):>10}{general(effect.lower, 8):>10}{general(effect.upper, 8):>9}"
            )
    lines += [_INNER_RULE, f"  obs. P |{general(e.scalar('pbar')):>11}"]
    for title, point in {"x-bar": _means(e), where: at}.items():
        lines.append(f" pred. P |{general(normal.cdf(_index(e, point))):>11}  (at {title})")
    lines.append(_RULE)
    if any(is_discrete):
        lines.append("(*) dF/dx is for discrete change of dummy variable from 0 to 1")
    return [
        *lines,
        "    z and P>|z| correspond to the test of the underlying coefficient being 0",
        *e.details.notes,
    ]


dprobit = Dprobit()
