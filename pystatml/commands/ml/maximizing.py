"""Fits the current model by the shared path, and stores what ml adds to e()."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.ml.checking import Debugged, wrong_derivative, wrong_scale
from pystatml.commands.ml.derivatives import confirmed_fit, kind_found, made_exact
from pystatml.commands.ml.diagnosis import ignored_equations
from pystatml.commands.ml.evaluator import Evaluator
from pystatml.commands.ml.model import Model
from pystatml.commands.ml.running import (
    parse_bounds,
    prepared_likelihood,
    require_feasible,
    running,
    search,
)
from pystatml.errors import StataError
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.maximizing import controls_from, shows_log
from pystatml.estimation.vce import vce_choice
from pystatml.inference.differences.calibrated import FLAT_REGION
from pystatml.inference.estimates import Estimates
from pystatml.inference.maximize import Controls
from pystatml.models.evaluators import AlongAxes, UserLikelihood
from pystatml.numerics.tails import chi2_tail
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_TEST_RESULTS = ("df_m", "chi2", "p", "chi2type")
_OTHER_START = "Other starting values may help: see ml init and ml search."


def fitted(session: Session, model: Model, options: Options) -> Estimates:
    request = model.request
    request.options, request.is_logged = options, shows_log(session, options)
    if not (request.survey or model.resampling):  # technique(bhhh) changes the default
        request.vce = vce_choice(session, options, request.weight_kind)
    model.negh |= "negh" in options
    controls = controls_from(session, options)
    if model.method.gives_total and not model.method.order:
        require_no_scores(model, controls)
    request.log("")
    with running(session, model) as evaluator:
        _find_start(evaluator, options)
        likelihood = prepared_likelihood(evaluator)
        if not likelihood.has_scores(model.b):
            require_no_scores(model, controls)
        exact = made_exact(likelihood)
        estimates = confirmed_fit(request, likelihood, lambda: _estimate(likelihood, controls))
        model.derivatives = kind_found(exact.obstacle) if exact else ""
        model.b = estimates.b[model.layout.estimated]
        if estimates.scalar("converged") == 0:
            advised = f"{estimates.details.failure}\n{_OTHER_START}"
            estimates.details.failure = wrong_derivative(likelihood, model.b) or advised
        elif likelihood.order:
            _warn_of_wrong_errors(likelihood, estimates)
        if exact or session.data.changed:  # what the evaluator leaves behind is for the estimates
            evaluator(model.b)
    _store_model(estimates, model)
    _settle_model_test(estimates, model)
    if "novce" in options:
        estimates.update(V=estimates.matrix("V").with_values(0 * estimates.V), rank=0)
        estimates.update(V_modelbased=None, **dict.fromkeys(_TEST_RESULTS))
    return estimates


def _estimate(likelihood: UserLikelihood[Evaluator], controls: Controls) -> Estimates:
    model = likelihood.evaluator.model
    try:
        return estimate(model.request, _problem(likelihood, controls))
    except StataError as error:
        if FLAT_REGION in error.message and not ignored_equations(likelihood.evaluator, model.b):
            error.hint += f"\nIt is used, but has no effect at the values reached.\n{_OTHER_START}"
        raise


def _warn_of_wrong_errors(likelihood: UserLikelihood[Evaluator], e: Estimates) -> None:
    estimated = likelihood.evaluator.model.layout.estimated
    if fault := wrong_scale(likelihood, e.model_based[np.ix_(estimated, estimated)]):
        lines = [*fault.splitlines(), "Any standard errors that rest on them are wrong too."]
        likelihood.evaluator.session.out.warn("\n    ".join([f"Warning: {lines[0]}", *lines[1:]]))


def require_no_scores(model: Model, controls: Controls) -> None:
    """For an evaluator that gives only totals."""
    kind = model.request.vce.kind
    if any(name == "bhhh" for name, _ in controls.techniques):
        what = "technique(bhhh)"
    elif kind == "oim":
        return
    else:
        what = {"linearized": "svy"}.get(kind, f"vce({kind})")
        what = "pweight" if model.request.weight_kind == "pweight" and kind == "robust" else what
    hint = "It needs each observation's likelihood or scores. Use method lf, lf0, lf1,\n"
    hint += "lf2, or for panels gf0 with group()."
    raise StataError(198, f"{what} not allowed with method {model.method.name}", hint)


def _find_start(evaluator: Evaluator, options: Options) -> None:
    model = evaluator.model
    mode = options.keyword("search", "on")
    if mode == "off":
        options.refuse("repeat bounds", "It needs the search, which is off.")
        require_feasible(evaluator)
        return
    search(
        evaluator,
        parse_bounds(model, options.text("bounds")),
        options.integer("repeat", 0),
        is_logged=model.request.is_logged and mode != "quietly",
        rescale=mode != "norescale",
    )


def _problem(likelihood: UserLikelihood[Evaluator], controls: Controls) -> Problem:
    model = likelihood.evaluator.model
    count = model.options.integer("waldtest", -1)
    tested = model.equations[: abs(count)]
    may_use_lr = count < 0
    noise = likelihood.precision / np.sqrt(len(model.sample))
    problem = Problem(
        Debugged(likelihood) if model.method.is_debug else likelihood,
        model.layout,
        model.sample,
        model.b,
        tested=[equation.name for equation in tested],
        null_value=model.null[1] if model.null and may_use_lr else None,
        controls=replace(controls, rounding=max(controls.rounding, noise)),
        label=model.label,
        follows_stata=True,
        constraints=model.constraints,
        progress=likelihood.evaluator.progress,
    )
    is_plain = likelihood.order < 2 and not (model.constraints or model.method.is_debug)
    if not (is_plain and likelihood.axes.is_nearly_collinear):
        return problem
    axes = likelihood.axes
    return replace(
        problem, likelihood=AlongAxes(likelihood), metric=axes, start=axes.working(model.b)
    )


def _store_model(e: Estimates, model: Model) -> None:
    options, equations = model.options, model.equations
    e.update(
        cmd="ml", user=model.program, ml_method=model.method.name, depvar=" ".join(model.depvars),
        title=options.text("title"), k_eq=len(equations), k_dv=len(model.depvars),
        group=model.sample.group_name, N=options.integer("obs", None) or e.scalar("N"),
        predict="ml_p", crittype=options.text("crittype") or e.macro("crittype"),
    )  # fmt: skip
    offsets = {eq.name: eq.statement.offset_title for eq in equations if eq.statement.offset}
    for number, equation in enumerate(equations, 1):
        e.update(**{f"offset{number}": offsets.get(equation.name)})
    for number, text in enumerate(options.every("diparm"), 1):
        e.update(**{f"diparm{number}": text})
    e.details.offsets = offsets
    e.keep(model.definition)


def _settle_model_test(e: Estimates, model: Model) -> None:
    if model.options.integer("waldtest", -1) == 0:
        e.update(k_eq_model=0, **dict.fromkeys(_TEST_RESULTS))
    elif model.null and e.macro("chi2type") == "LR":
        df = e.scalar("rank") - model.null[0]
        e.update(df_m=df, p=chi2_tail(df, e.scalar("chi2")))
    if model.null and "ll" in e:
        e.update(ll_0=model.null[1], rank0=model.null[0])
