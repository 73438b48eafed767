"""gllamm, with random intercepts at one higher level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pystatml.commands.estimators.panel.gllamm_eq import equation_variables
from pystatml.commands.estimators.panel.gllamm_models import (
    check_link,
    intercept_likelihood,
    multinomial_problem,
    one_intercept_problem,
)
from pystatml.commands.estimators.panel.gllamm_predictions import KINDS, gllamm_predictions
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import invalid_option, unsupported
from pystatml.estimation import panels
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import estimate
from pystatml.estimation.quadrature import note_inaccuracy
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference import wald
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.models.effect_loadings import triangle_places
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import GaussHermite
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import general
from pystatml.syntax import abbreviations
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.option_tables import alike
from pystatml.syntax.options import Options

_BINARY = ("logit", "probit")
_ACCURATE_POINTS = 24
_SCOPE = (
    "gllamm fits two-level models with normal random intercepts only, under the links mlogit,\n"
    "ologit, oprobit, logit and probit, and log with family(poisson)."
)
_OTHER_MODELS = alike(
    "Weight() PWeight() DEnom() s() lv() fv() THresh() EThresh() GEqs() PEqs() "
    "Bmatrix() FRLoad() COMPosite() Gateaux() SEarch() LF0() EVal INit NOESt DOts",
    "Refused: these belong to parts of gllamm that are not built in.",
)


@dataclass(frozen=True)
class Factor(Record):
    """The Cholesky factor of the effects' covariance."""

    kind = "gllamm factor"

    #: The row and column of each element that e(b) holds.
    places: list[tuple[int, int]]


class Gllamm(Estimator):
    """Multinomial, ordered, binary and Poisson models with random intercepts.

    Syntax:
        gllamm depvar [indepvars] [if] [in] [weight], i(varname) link(mlogit) [family(binomial)
            expand(response chosen m|o) basecategory(#) noconstant nrf(#) eqs(eqnames) nocorrel
            nip(#) ip(g) adapt from(matname) copy skip eform allc shared_options]
        gllamm depvar [indepvars] [if] [in] [weight], i(varname) link(ologit|oprobit|logit|probit)
            [family(binomial) offset(varname) nip(#) adapt ...]
        gllamm depvar [indepvars] [if] [in] [weight], i(varname) family(poisson) [link(log)
            offset(varname) nip(#) adapt ...]
    Example:
        gllamm occupation exper, i(nr) link(mlogit) family(binomial) adapt
    Model:
        The model that link() names, with a normal random intercept for each cluster of i() added to
        its index. Under link(mlogit) the outcomes share one intercept, unless nrf() and eqs() give
        them several. The effects are integrated out by quadrature, and e(b) ends with the Cholesky
        factor of their covariance.
    Stores:
        @fit
        ll -- The log likelihood.
        df_m -- The number of slopes.
        clus -- The variable of i().
        N_g -- The number of clusters.
        link; famil -- The link and the family.
        nf -- The number of coefficients, without the parameters of the effects.
        nrf -- The number of random effects.
        chol -- The Cholesky factor of their covariance.
        n_quad; adapt -- The number of quadrature points, and 1 if they were adapted.
        cn -- The condition number of the Hessian; a very large one suggests that the model is not
            identified.
        k_cat? -- The number of values of an ordered outcome.
        cat? -- Those values.
    """

    name = "gllamm"
    options = f"""
        i(varname)       -- The variable that tells the clusters apart; required.
        Link(name)       -- mlogit, ologit, oprobit, logit, probit or log. The default is logit with
                         -- family(binomial), and log with family(poisson).
        Family(name)     -- binomial or poisson. The links logit, probit and log require it.
        EXpanded(names)  -- The data have a row for each alternative. Give the variable that numbers
                         -- the responses, the one that marks the choice, and then m for an equation
                         -- for each alternative, or o for one equation.
        Basecategory(#)  -- With link(mlogit), the base outcome; by default the lowest.
        NOCONstant       -- Leave out the constant.
        NRf(integer:1..) -- The number of random effects; 1 by default. More need link(mlogit) and
                         -- eqs().
        Eqs(eqnames)     -- For each random effect, an equation of the command eq that names the
                         -- variable it multiplies. The default is one random intercept.
        NOCORrel         -- Make the random effects independent. By default they are correlated.
        NIp(#)           -- The number of quadrature points for each effect; 8 by default.
        ip(g)            -- Gaussian quadrature, which is the default and the only kind.
        ADapt            -- Adapt the points to each cluster, which is more accurate. By default
                         -- they are fixed.
        copy             -- Take the values of from() by position. By default they are matched by
                         -- name.
        skip             -- Ignore the names in from() that the model lacks.
        Offset(varname)  -- Add this variable to the index, with a coefficient of one; not with
                         -- link(mlogit).
        {_OTHER_MODELS}
    """
    display_options = """
        ALLC  -- Also list the parameters of the effects' Cholesky factor in the table.
    """
    eform = Eform("EForm", "exp(b)")
    points_option = "nip"
    predictions = staticmethod(gllamm_predictions)
    kinds_of_predictions = KINDS

    def check_options(self, options: Options) -> None:
        check_link(options, _link(options))
        if "from" not in options:
            options.refuse("copy skip", "It goes with from().")
        count = options.integer("nrf", 1)
        if count != (len(options.text("eqs").split()) or 1):
            raise invalid_option("eqs", f"With nrf({count}) it names {count} equations.")
        if len(options.required("i").split()) > 1:
            raise unsupported("gllamm with more than two levels in i()", _SCOPE)
        _points(options)

    def fit(self, request: Request) -> Estimates:
        link, cluster, effects = _link(request.options), request.variable("i"), _effects(request)
        places = triangle_places(len(effects))[
            : len(effects) if "nocorrel" in request.options else None
        ]
        points = _points(request.options)
        rule = GaussHermite(points, len(effects), "adapt" in request.options, "Lower nip().")
        pooled, shares = None, np.ones((1, 1))
        if link == "mlogit":
            problem, shares = multinomial_problem(request, cluster, effects, places, rule)
        else:
            problem, pooled = one_intercept_problem(request, link, cluster, effects, rule)
        names = _factor_names(cluster, effects, places, "eqs" in request.options)
        problem.layout.add_block(names)
        _pass_on_from_options(request)
        request.log("")
        e = estimate(request, problem)
        e.details.points, e.details.offsets = points, dict(list(e.details.offsets.items())[:1])
        e.keep(Factor(list(places)))
        factor = _factor(e)
        e.update(
            depvar=request.model()[0], title="gllamm model", clus=cluster, link=link,
            famil="poiss" if link == "log" else "binom", N_g=problem.sample.unit_count,
            nrf=len(effects), n_quad=points, adapt=rule.adaptive, nf=len(e.names) - len(places),
            cn=_condition_number(e), chol=Matrix.of(factor), ml_method="d2",
            chi2=None, p=None, chi2type=None,
        )  # fmt: skip
        if pooled:
            pooled.store(e)
            finer = intercept_likelihood(pooled, max(points, _ACCURATE_POINTS), is_adaptive=True)
            advice = "Raise nip()" if rule.adaptive else "Give adapt, and raise nip()"
            if note_inaccuracy(e, problem, finer, advice):
                return e
        variances = np.sum((shares @ factor) ** 2, axis=1)
        panels.note_large_variance(e, variances.max(), self.points_option)
        return e

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        eform = super().eform_for(e, options)
        return eform._replace(equations=1) if eform and e.macro("link") != "mlogit" else eform

    def header(self, report: Report) -> list[str]:
        e = report.e
        return [
            f"number of level 1 units = {e.scalar('N'):.0f}",
            f"number of level 2 units = {e.scalar('N_g'):.0f}",
            "",
            f"Condition Number = {general(e.scalar('cn'), 10)}",
            "",
            e.macro("title"),
            "",
            f"log likelihood = {general(e.scalar('ll'), 10)}",
            *(["", "Robust standard errors"] if e.macro("vcetype") == "Robust" else []),
        ]

    def table(self, report: Report) -> CoefficientTable:
        shows_all = "allc" in report.options or report.style.legend
        return report.table(None if shows_all else int(report.e.scalar("nf")))

    def footer(self, report: Report) -> list[str]:
        e, rule = report.e, "-" * 78
        title = "Variances and covariances of random effects"
        return [
            "",
            "",
            title,
            rule,
            "",
            "",
            f"***level 2 ({e.macro('clus')})",
            *_covariances(e),
            rule,
        ]


def _link(options: Options) -> str:
    """A family without a link has its canonical one."""
    options.refuse("weight pweight", "Weigh whole clusters with [fweight=exp] or [pweight=exp].")
    options.refuse(_OTHER_MODELS, _SCOPE)

    def keyword(name: str, default: str, patterns: str) -> str:
        if not (found := abbreviations.expand(given := options.text(name, default), patterns)):
            raise unsupported(f"gllamm with {name}({given})", _SCOPE)
        return found

    keyword("ip", "g", "g")
    family = keyword("family", "binomial", "BINomial POIsson")
    canonical = (
        {"binomial": "logit", "poisson": "log"}[family] if "family" in options else "identity"
    )
    link = keyword("link", canonical, "log MLOgit OLOgit OPRobit LOGIt PRObit")
    if (link == "log") != (family == "poisson") or ("family" not in options and link in _BINARY):
        given = options.text("family", "gaussian")
        raise unsupported(f"gllamm with link({link}) and family({given})", _SCOPE)
    return link


def _effects(request: Request) -> list[str]:
    """The variable that multiplies each random effect."""
    named = request.options.text("eqs").split()
    listed = [equation_variables(request.session, name) for name in named] or [["_cons"]]
    if any(len(names) > 1 for names in listed):
        raise unsupported(
            "gllamm with factor loadings", "Give each equation of eqs() one variable."
        )
    return [names[0] for names in listed]


def _points(options: Options) -> int:
    points, *others = set(parse_integers(options.text("nip") or "8"))
    if others:
        raise unsupported("nip() with different numbers of points", "Give one number.")
    return points


def _pass_on_from_options(request: Request) -> None:
    """gllamm takes copy and skip beside from(), where other commands take them inside."""
    if given := [name for name in ("copy", "skip") if name in request.options]:
        request.starting_values += (
            f"{' ' if ',' in request.starting_values else ','}{' '.join(given)}"
        )


def _factor_names(
    cluster: str, effects: Sequence[str], places: Sequence[tuple[int, int]], numbered: bool
) -> list[Name]:
    stem = f"{cluster[:3]}1"
    if not numbered:
        return [Name(stem, "_cons")]
    return [
        Name(f"{stem}_{i + 1}", effects[i]) if i == j else Name(f"{stem}_{i + 1}_{j + 1}", "_cons")
        for i, j in places
    ]


def _factor(e: Estimates) -> Floats:
    rows, columns = np.transpose(e.record(Factor).places)
    factor = np.zeros((rows.max() + 1,) * 2)
    factor[rows, columns] = e.b[-len(rows) :]
    return factor


def _condition_number(e: Estimates) -> float:
    """The square root of the ratio of the Hessian's extreme eigenvalues."""
    values = np.linalg.eigvalsh(e.model_based)[-max(wald.rank(e.model_based), 1) :]
    return float(np.sqrt(values[-1] / values[0]))


def _covariances(e: Estimates) -> list[str]:
    """Each effect's variance, and its covariances with the later ones."""
    factor, (rows, columns) = _factor(e), np.transpose(e.record(Factor).places)
    covariance, variance = factor @ factor.T, e.V[-len(rows) :, -len(rows) :]

    def shown(i: int, j: int) -> str:
        slopes = (rows == i) * factor[j, columns] + (rows == j) * factor[i, columns]
        se = np.sqrt(slopes @ variance @ slopes)
        return f"{general(covariance[i, j], 10)} ({general(se, 10)})"

    def with_correlation(i: int, j: int) -> str:
        if len(rows) == len(factor):
            return "fixed at 0"
        correlation = covariance[i, j] / np.sqrt(covariance[i, i] * covariance[j, j])
        return f"{shown(i, j)} cor({i + 1},{j + 1}): {general(correlation, 10)}"

    lines = []
    for j in range(len(factor)):
        later = range(j + 1, len(factor))
        lines += ["", f"    var({j + 1}): {shown(j, j)}"]
        lines += [f"    cov({i + 1},{j + 1}): {with_correlation(i, j)}" for i in later]
    return lines


gllamm = Gllamm()
