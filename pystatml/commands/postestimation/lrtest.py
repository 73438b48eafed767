"""lrtest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.criteria import show_criteria
from pystatml.commands.postestimation.fits import ACTIVE, Model, models_named
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.fitted_sample import data_changed_between
from pystatml.estimation.vce import VceChoice
from pystatml.inference.criteria import free_parameters
from pystatml.inference.estimates import Estimates
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed, general
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, TextAndOptions, declares
from pystatml.syntax.old_spellings import modern_lrtest

_LRTEST = TextAndOptions("STats dir df(integer:1..) force")


class _Side(NamedTuple):
    """One model, or a composite of models that were fitted to separate samples."""

    models: list[Model]

    @property
    def name(self) -> str:
        names = ", ".join(model.name for model in self.models)
        return names if len(self.models) == 1 else f"({names})"

    @property
    def df(self) -> float:
        return sum(free_parameters(model.e) for model in self.models)

    def total(self, name: str) -> float:
        return sum(model.e.scalar(name) for model in self.models)


@declares(ParsedBy(lambda text: modern_lrtest(text) or _LRTEST.parse(text)))
def lrtest(session: Session, call: Call) -> None:
    """Likelihood-ratio test of two nested models, which `estimates store` has named.

    A dot is the current fit, and is the default for the second. Names in parentheses are fits to
    separate samples that count as one model, as in a Chow test. The test is refused if the fits
    differ in their sample or estimator, or have a robust variance.

    Syntax:
        lrtest model1 [model2] [, stats dir df(#) force]
        model: name | . | (names)
    Options:
        stats -- Also show the AIC and BIC of each model.
        dir -- Also list the models.
        df(#) -- The degrees of freedom; by default the difference in the numbers of parameters.
        force -- Make the test even where it would be refused.
    Example:
        probit union educ exper
        estimates store full
        probit union educ
        lrtest full .
    """
    if (call.text or "LRTEST_0" in session.stored) and (modern := modern_lrtest(call.text)):
        execute(session, modern)
        return
    text, options = _LRTEST.parse(call.text)
    specs = [piece for piece, _ in scan.parenthesized(text)]
    if not 1 <= len(specs) <= 2:
        raise invalid_syntax("Name two stored models, or one to compare with the active one.")
    sides = [_Side(models_named(session, spec)) for spec in [*specs, ACTIVE][:2]]
    models = [model for side in sides for model in side.models]
    for model in models:
        _check_has_likelihood(model)
    if "force" not in options and (reason := _objection(session.data, *sides)):
        raise StataError(498, reason, "The option force runs the test all the same.")
    full, restricted = sorted(sides, key=lambda side: -side.df)
    df = options.integer("df", None) or full.df - restricted.df
    if not df > 0:
        hint = "Neither model is nested in the other."
        raise StataError(498, f"df(unrestricted) = df(restricted) = {general(full.df)}", hint)
    chi2 = 2 * (full.total("ll") - restricted.total("ll"))
    _show(session, f"{restricted.name} nested within {full.name}", chi2, df)
    if "stats" in options:
        show_criteria(session, [*restricted.models, *full.models])
    if "dir" in options:
        execute(session, f"estimates dir {' '.join(model.name for model in models)}")
    session.r = {"p": chi2_tail(df, chi2), "chi2": chi2, "df": float(df)}


def _show(session: Session, assumption: str, chi2: float, df: float) -> None:
    name = f"LR chi2({general(df)})"
    width = max(len(name), len("Prob > chi2"))
    session.out.lines(["", "Likelihood-ratio test", f"Assumption: {assumption}", ""])
    session.out.line(f"{name:>{width}} = {fixed(chi2, 2):>6}")
    session.out.line(f"{'Prob > chi2':>{width}} = {fixed(chi2_tail(df, chi2), 4)}")
    if chi2 < -0.005:
        note = "Note: The larger model fits worse: they are not nested, or it missed its maximum."
        session.out.lines(["", note])


def _check_has_likelihood(model: Model) -> None:
    if model.e.macro("prefix") == "svy":
        message = "lrtest is not appropriate with survey estimation results"
        raise StataError(322, message, "Use test, which takes the design into account.")
    if np.isnan(model.e.scalar("ll")):
        raise StataError(498, f"{model.name} does not contain scalar e(ll)")


def has_sandwich(e: Estimates) -> bool:
    return VceChoice(e.macro("vce")).is_sandwich or e.macro("wtype") == "pweight"


def _objection(data: Dataset, first: _Side, second: _Side) -> str:
    """Why the two likelihoods cannot be compared, if they cannot."""
    fits = [model.e for model in (*first.models, *second.models)]
    if any(has_sandwich(e) or "pseudo" in e.macro("crittype") for e in fits):
        return "LR test likely invalid for models with robust VCE, which have pseudolikelihoods"
    if any(0 < e.scalar("rssize") < 100 for e in fits):
        return "LR test likely invalid for likelihoods over sampled permutations"
    estimators = ["xtmlogit, re" if e.macro("cmd") == "gsem" else e.macro("cmd") for e in fits]
    depvars = [e.macro("depvar") for e in fits]
    for names, what in ((estimators, "estimators"), (depvars, "dependent variables")):
        if len(kinds := dict.fromkeys(names)) > 1:
            return f"test involves different {what}: {' vs. '.join(kinds)}"
    sizes = general(first.total("N"), 16), general(second.total("N"), 16)
    if sizes[0] != sizes[1]:
        return f"observations differ: {' vs. '.join(sizes)}"
    if _samples_differ(data, first, second):
        return "samples differ: the models were fitted to different observations"
    if len({(e.macro("wtype"), e.macro("wexp").replace(" ", "")) for e in fits}) > 1:
        return "weights differ between the models"
    if data_changed_between(fits, data):
        return "data have changed since one of the models was fitted"
    nulls = [side.total("ll_0") for side in (first, second)]
    if len(fits) == 2 and abs(nulls[0] - nulls[1]) > 1e-6 * abs(nulls[0]):
        return f"log likelihood of null models differ: {' vs. '.join(map(general, nulls))}"
    return ""


def _samples_differ(data: Dataset, *sides: _Side) -> bool:
    """Rows cannot be told apart once the data were loaded anew, or the fit came from a file."""
    samples = []
    for side in sides:
        parts = [model.e.sample_ids for model in side.models if model.e.sample_ids is not None]
        if len(parts) < len(side.models):
            return False
        samples.append(np.sort(np.concatenate(parts)))
    are_in_memory = all(data.rows_among(ids).any() for ids in samples)
    are_comparable = are_in_memory or np.isin(samples[0], samples[1]).any()
    return bool(are_comparable) and not np.array_equal(samples[0], samples[1])
