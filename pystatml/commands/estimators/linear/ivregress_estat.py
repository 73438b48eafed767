"""estat after ivregress: the tests of endogeneity, of overidentification and of the first stage."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.linear.ivregress_predictions import InstrumentSet
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.estimation.fitted_rows import fitted_rows
from pystatml.inference.variance import Vce
from pystatml.models.instrumental import TwoStage
from pystatml.models.linear import centred_squares
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import abbreviated, fixed, general
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares

_TEST = OnlyOptions("FORCENonrobust FORCEWeights")
_FIRST_STAGE = OnlyOptions("FORCENonrobust ALL")


class _Fit(NamedTuple):
    stages: TwoStage
    #: None where the tests assume independent errors of one variance.
    vce: Vce | None

    @property
    def is_clustered(self) -> bool:
        return self.vce is not None and self.vce.clusters is not None

    def denominator(self, terms: int) -> float:
        """The degrees of freedom of an F test in a regression on so many terms."""
        if self.vce and self.is_clustered:
            return self.vce.cluster_count(self.stages.weights) - 1
        return round(self.stages.size) - terms


def _fit(session: Session, option_text: str, syntax: OnlyOptions) -> _Fit:
    e, options = session.e, syntax.parse(option_text)
    if "instd" not in e:
        raise StataError(498, "there are no endogenous regressors")
    is_counted = e.macro("wtype") in ("", "fweight")
    if not is_counted and syntax is _TEST and "forceweights" not in options:
        hint = "They may not be valid with these weights; forceweights computes them anyway."
        raise StataError(498, f"these tests are not available with {e.macro('wtype')}s", hint)
    (at, weights), known = fitted_rows(session), e.record(InstrumentSet)
    stages = TwoStage(
        at.column(e.macro("depvar")), at.equations[0].design(at.covariates), len(known.first_stage),
        at.covariates.design(known.names), np.array(known.is_excluded),
        weights * e.scalar("N") / weights.sum(),
    )  # fmt: skip
    if e.macro("vce") == "unadjusted" or "forcenonrobust" in options:
        return _Fit(stages, None)
    cluster = e.macro("clustvar")
    clusters = level_codes(at.covariates.values(cluster))[1] if cluster else None
    return _Fit(stages, Vce("robust", clusters, is_counted))


def _test_line(title: str, width: int, statistic: float, p: float) -> str:
    return f"  {title:<{width}} = {general(statistic, 8):>8}  (p = {fixed(p, 4)})"


@declares(_TEST)
def estat_endogenous(session: Session, option_text: str) -> None:
    """Test that the endogenous regressors are in fact exogenous."""
    fit = _fit(session, option_text, _TEST)
    stages, df = fit.stages, fit.stages.count
    df_r, lines = fit.denominator(stages.x.shape[1] + df), []
    titles = ("Robust score", "Robust regression") if fit.vce else ("Durbin (score)", "Wu-Hausman")
    score, regression = ("r_score", "regF") if fit.vce else ("durbin", "wu")
    results = {"df": float(df)}
    if not fit.is_clustered:
        p = chi2_tail(df, chi2 := stages.endogeneity_score(fit.vce))
        lines.append(_test_line(f"{titles[0]} chi2({df})", 31, chi2, p))
        results |= {score: chi2, f"p_{score}": p}
    p = f_tail(df, df_r, statistic := stages.endogeneity_f(fit.vce))
    lines.append(_test_line(f"{titles[1]} F({df},{df_r:.0f})", 31, statistic, p))
    results |= {regression: statistic, f"p_{regression}": p}
    results |= {"regFdf_n": df, "regFdf_d": df_r} if fit.vce else {"wudf_r": df_r}
    if fit.is_clustered:
        lines.append(f"    (Adjusted for {df_r + 1:.0f} clusters in {session.e.macro('clustvar')})")
    session.out.lines(["", "  Tests of endogeneity", "  H0: Variables are exogenous", "", *lines])
    session.r = {name: float(value) for name, value in results.items()}


@declares(_TEST)
def estat_overid(session: Session, option_text: str) -> None:
    """Test the overidentifying restrictions."""
    fit = _fit(session, option_text, _TEST)
    stages, df = fit.stages, fit.stages.restrictions
    if not df:
        raise StataError(498, "no overidentifying restrictions")
    if fit.is_clustered:
        hint = "forcenonrobust gives the tests that assume independent errors."
        raise StataError(498, "the robust test is not available with clusters", hint)
    score = stages.overidentification_score(fit.vce)
    tests = {"Score": score}
    if not fit.vce:
        basmann = score * (stages.size - stages.z.shape[1]) / (stages.size - score)
        tests = {"Sargan (score)": score, "Basmann": basmann}
    title = f"  Test{'s' if len(tests) > 1 else ''} of overidentifying restrictions:"
    session.out.lines(["", title, ""])
    session.r = {"df": float(df)}
    for title, chi2 in tests.items():
        name, p = title.split()[0].lower(), chi2_tail(df, chi2)
        session.out.line(_test_line(f"{title} chi2({df})", 22, chi2, p))
        session.r |= {name: chi2, f"p_{name}": p}


@declares(_FIRST_STAGE)
def estat_firststage(session: Session, option_text: str) -> None:
    """How strong the instruments are: the F statistic and R-squared of the first stage."""
    fit = _fit(session, option_text, _FIRST_STAGE)
    stages, names = fit.stages, session.e.macro("instd").split()
    has_constant, width = "constant" not in session.e, stages.z.shape[1]
    single = np.array([_first_stage(fit, place, has_constant) for place in range(stages.count)])
    test = f"F({single[0, 4]:.0f},{single[0, 5]:.0f})"
    lines = _boxed(
        "First-stage regression summary statistics",
        f"{'Adjusted':>20}{'Partial':>13}{'Robust' if fit.vce else '':>14}",
        f"   R-sq.       R-sq.        R-sq.{test:>14}   Prob > F",
        {
            name: f"{r2:8.4f}{adjusted:12.4f}{partial:13.4f}{general(f, 8):>14}{p:10.4f}"
            for name, (r2, adjusted, partial, f, _, _, p) in zip(names, single, strict=True)
        },
    )
    session.r = {"singleresults": Matrix.of(single)}
    if stages.count > 1:
        shea = stages.shea_r2()
        adjusted = 1 - (1 - shea) * (stages.size - 1) / (stages.size - width + has_constant)
        rows = {n: f"{a:12.4f}{b:22.4f}" for n, a, b in zip(names, shea, adjusted, strict=True)}
        upper, lower = f"""{"Shea's":>12}{"Shea's":>22}""", "  partial R-sq.   adj. partial R-sq."
        lines += _boxed("Shea's partial R-squared", upper, lower, rows)
        session.r["multiresults"] = Matrix.of(np.column_stack([shea, adjusted]))
    if not fit.vce:
        session.r["mineig"] = least = stages.least_eigenvalue()
        lines += ["", f"  Minimum eigenvalue statistic = {general(least, 8)}"]
    session.out.lines(lines)


def _first_stage(fit: _Fit, place: int, has_constant: bool) -> list[float]:
    """R-squared as it is, adjusted and partial; then F, its degrees of freedom and its p-value."""
    stages, weights = fit.stages, fit.stages.weights
    x, width = stages.x[:, place], stages.z.shape[1]
    residual = float(weights @ stages.first_residuals[:, place] ** 2)
    total = centred_squares(x, weights) if has_constant else float(weights @ x**2)
    unexplained = residual / total
    adjusted = 1 - unexplained * (stages.size - has_constant) / (stages.size - width)
    partial = 1 - residual / float(weights @ stages.partial_endogenous[:, place] ** 2)
    statistic = stages.regression_f(stages.z, x, stages.is_excluded, fit.vce)
    dfs = float(stages.is_excluded.sum()), fit.denominator(width)
    return [1 - unexplained, adjusted, partial, statistic, *dfs, f_tail(*dfs, statistic)]


def _boxed(title: str, upper: str, lower: str, rows: dict[str, str]) -> list[str]:
    width = len(lower) + 2
    rule = "  " + "-" * (14 + width)
    return [
        "", f"  {title}", rule, f"{'':15}|{upper}".rstrip(), f"{'Variable':>14} |{lower}",
        f"  {'-' * 13}+{'-' * width}",
        *(f"{abbreviated(name, 12):>14} |{cells}" for name, cells in rows.items()), rule,
    ]  # fmt: skip
