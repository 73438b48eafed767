"""The header of glm, and the titles of its exponentiated coefficients."""

from __future__ import annotations

from pystatml.commands.estimators.counts.glm_choices import GlmChoice
from pystatml.estimation.estimator import Presentation
from pystatml.estimation.reporting import Eform, Report
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import count, general
from pystatml.syntax.options import Options

_RATIOS = {
    ("binomial", "logit"): ("Odds ratio", "baseline odds"),
    ("binomial", "log"): ("Risk ratio", "baseline risk"),
    ("poisson", "log"): ("IRR", "baseline incidence rate"),
    ("nbinomial", "log"): ("IRR", "baseline incidence rate"),
}
SCALE_SOURCES = {"x2": "Pearson X2-based dispersion", "dev": "deviance-based dispersion"}


class GlmPresentation(Presentation):
    eform = Eform("EForm", "exp(b)")

    def eform_for(self, e: Estimates, options: Options) -> Eform | None:
        if "eform" not in options:
            return None
        choice = e.record(GlmChoice)
        title, baseline = _RATIOS.get((choice.family_name, choice.link_name), ("exp(b)", ""))
        return Eform("eform", title, baseline)

    def header(self, report: Report) -> list[str]:
        e, is_irls = report.e, report.e.macro("opt") == "irls"

        def number(name: str, width: int = 9) -> str:
            return general(e.scalar(name), width)

        def total(title: str, name: str, dispersion: str) -> tuple[str, str, str]:
            return f"{title:<16} = {number(name, 12):>12}", f"(1/df) {title}", number(dispersion)

        likelihood = f"{e.macro('crittype').capitalize():<16} = {number('ll', 12):>12}"
        rows = [
            (e.macro("title"), "Number of obs", count(e.scalar("N"))),
            (f"Optimization     : {'MQL Fisher scoring' if is_irls else 'ML'}",
             "Residual df", count(e.scalar("df"))),
            (f"{'':19}(IRLS EIM)" if is_irls else "", "Scale parameter", number("phi")),
            total("Deviance", "deviance", "dispers"),
            total("Pearson", "deviance_p", "dispers_p"),
            ("", "", ""),
            (f"Variance function: V(u) = {e.macro('varfuncf')}", f"[{e.macro('varfunct')}]", ""),
            (f"Link function    : g(u) = {e.macro('linkf')}", f"[{e.macro('linkt')}]", ""),
            ("", "", ""),
            *([] if is_irls else [("", "AIC", number("aic"))]),
            ("" if is_irls else likelihood, "BIC", number("bic")),
        ]  # fmt: skip
        return [
            f"{left:<49} {name:<15} = {value:>10}" if value else f"{left:<49} {name}".rstrip()
            for left, name, value in rows
        ]

    def footer(self, report: Report) -> list[str]:
        if not (scale := report.e.macro("scale")) or "N_reps" in report.e:
            return []
        if source := SCALE_SOURCES.get(scale):
            return [f"(Standard errors scaled using square root of {source}.)"]
        return [f"(Standard errors scaled using dispersion equal to square root of {scale}.)"]
