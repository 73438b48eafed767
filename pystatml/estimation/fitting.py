"""Maximizes a command's likelihood as the shared options ask, and stores the shared results."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from pystatml.data.matrix import Matrix, Name, equations
from pystatml.data.signature import data_signature
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.maximizing import (
    IterationLog,
    controls_from,
    initial_values,
    iteration_line,
)
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.request import Request
from pystatml.estimation.vce import TITLES
from pystatml.inference import wald
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.inference.fit import Fit, Parametrization, Reparameterization, fit
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, Maximum, maximize
from pystatml.inference.metric import Metric
from pystatml.inference.variance import Vce
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.progress import Progress
from pystatml.runtime.sample import Sample

_LOGGED_ITERATIONS = 20


@dataclass
class Problem:
    likelihood: Likelihood
    layout: Layout
    sample: Sample
    #: The default starting values, in the likelihood's own metric.
    start: Floats
    metric: Metric | None = None
    reparameterization: Reparameterization | None = None
    #: The equations whose slopes the model test covers; by default all that have any.
    tested: Sequence[str] | None = None
    #: The log likelihood without slopes. With it, the model test is an LR test where it may be.
    null_value: float | None = None
    #: Other names for equations, such as the values of outcomes that are named by their labels.
    aliases: dict[str, str] = field(default_factory=dict)
    #: By default, those of the options with technique(nr).
    controls: Controls | None = None
    label: str = ""
    #: The start and the steps are known to be Stata's, so the search stops just where Stata's does.
    follows_stata: bool = False
    #: What `constraints_from` gave, if the command needed it before the fit.
    constraints: tuple[Constraints, Matrix | None] | None = None
    #: A bar that the likelihood itself advances, because one iteration may take long.
    progress: Progress | None = None


def estimate(request: Request, problem: Problem) -> Estimates:
    session, options, layout = request.session, request.options, problem.layout
    controls = problem.controls or controls_from(session, options)
    controls = _for_weights(replace(controls, polish=not problem.follows_stata), problem.sample)
    constraints, constraint_matrix = problem.constraints or (None, None)
    if not constraints and (text := options.text("constraints")):
        constraints, constraint_matrix = constraints_from(session, text, layout, problem.aliases)
    vce = request.resolved_vce(problem.sample)
    space = Parametrization(
        problem.likelihood, _start(request, problem), problem.metric, constraints
    )
    label = problem.label or request.likelihood_label
    with _watching(request, label, _free_names(layout, constraints), problem.progress) as watch:
        result = fit(space, controls, vce, watch, problem.reparameterization)
    estimates = basic_estimates(request, layout, problem.sample, result.b, result.variance, vce)
    estimates.update(Cns=constraint_matrix, crittype=label.lower())
    estimates.details.equation_aliases = problem.aliases
    estimates.details.tested = None if problem.tested is None else list(problem.tested)
    _store_search(estimates, layout, result, controls)
    if vce.kind != "oim":
        estimates.update(V_modelbased=layout.square(result.model_based))
    may_use_lr = not (vce.is_sandwich or constraints)
    store_model_test(estimates, result.maximum.last.value, problem.null_value, may_use_lr)
    if request.survey and vce.strata:
        request.survey.store(estimates, vce.strata)
    return estimates


def _for_weights(controls: Controls, sample: Sample) -> Controls:
    """Small weights shrink the gradient, which would pass for convergence."""
    if controls.nrtolerance is None or not sample.weight_kind:
        return controls
    scale = min(float(np.abs(sample.weights).mean()), 1.0)
    return replace(controls, nrtolerance=controls.nrtolerance * scale)


def preliminary_fit(
    likelihood: Likelihood,
    start: Floats,
    logged_for: Request | None = None,
    adapts_trials: bool = False,
) -> Iteration:
    """A fit that gives starting values or a comparison, and takes none of the user's options."""

    def watch(iteration: Iteration) -> None:
        if logged_for:
            logged_for.log(iteration_line(logged_for.likelihood_label, iteration))

    controls = Controls(iterations=50, polish=False, adapts_trials=adapts_trials)
    return maximize(likelihood, start, controls, watch).last


def rough_fit(likelihood: Likelihood, start: Floats) -> Floats:
    """A logit's coefficients, as the start of a probit.

    The loose tolerance keeps the coefficient of an empty cell out of the normal's far tail, where
    the likelihood has no curvature left.
    """
    controls = Controls(iterations=50, ltolerance=1e-3, nrtolerance=None, polish=False)
    return maximize(likelihood, start, controls).last.point


def require_lr_test(request: Request, has_constant: bool) -> None:
    """For the lrmodel option."""
    if request.vce.is_sandwich or not has_constant or "constraints" in request.options:
        hint = "It needs a constant, no constraints, and a model-based variance."
        raise StataError(198, "option lrmodel not allowed", hint)


def has_every_start(request: Request, layout: Layout) -> bool:
    """Whether from() leaves no starting value to search for, as in a bootstrap replicate."""
    if "from" not in request.options:
        return False
    unknown = np.full(len(layout.names), np.nan)
    given = initial_values(request.session, request.starting_values, layout.names, unknown)
    return not np.isnan(given[layout.estimated]).any()


def _start(request: Request, problem: Problem) -> Floats:
    if "from" not in request.options:
        return problem.start
    metric, layout = problem.metric, problem.layout
    default = layout.spread(metric.reported(problem.start) if metric else problem.start)
    given = initial_values(request.session, request.starting_values, layout.names, default)
    return metric.working(given[layout.estimated]) if metric else given[layout.estimated]


def _free_names(layout: Layout, constraints: Constraints | None) -> list[Name]:
    names = _names_where(layout, layout.estimated)
    return [names[position] for position in constraints.free] if constraints else names


def _names_where(layout: Layout, marked: Mask) -> list[Name]:
    return [layout.names[position] for position in np.flatnonzero(marked)]


@contextmanager
def _watching(
    request: Request, label: str, names: list[Name], own_bar: Progress | None
) -> Iterator[Callable[[Iteration], None]]:
    """The iteration log or, where that is off, a progress bar for a long fit."""
    log = IterationLog(request.session, request.options, label, names)
    log.is_on = request.is_logged
    shows_progress = request.out.is_terminal and not request.out.quiet and not own_bar
    with Progress(shows_progress and not log.is_on, "Iterations") as progress:

        def watch(iteration: Iteration) -> None:
            if own_bar and log.is_on:
                own_bar.hide()
            log(iteration)
            progress.advance()

        yield watch


def basic_estimates(
    request: Request, layout: Layout, sample: Sample, b: Floats, variance: Floats, vce: Vce
) -> Estimates:
    """What every fit stores, by maximum likelihood or not."""
    estimates = Estimates(sample_ids=sample.ids, details=replace(layout.details))
    estimates.details.unit = sample.group_name
    weight, used = request.parsed.weight, list(request.variables)
    # A robust variance over panels or cases is reported as clustered on them.
    cluster = request.vce.cluster or (sample.group_name if vce.kind == "robust" else "")
    if offset := request.offset_name:
        estimates.details.offsets = dict.fromkeys(equations(layout.names), offset)
    signed_rows = request.survey.rows if request.survey else sample.rows
    estimates.update(
        N=sample.size, rank=wald.rank(variance),
        N_clust=vce.cluster_count(sample.unit_weights()) if cluster else None,
        cmdline=request.call.line, wtype=weight and weight.kind,
        wexp=weight and f"= {weight.expression}", offset=offset,
        vce=vce.kind, vcetype=TITLES.get(vce.kind), clustvar=cluster, properties="b V",
        datasignature=data_signature(request.data, used, signed_rows),
        datasignaturevars=" ".join(used), b=layout.row(b), V=layout.square(variance),
    )  # fmt: skip
    return estimates


def _store_search(estimates: Estimates, layout: Layout, result: Fit, controls: Controls) -> None:
    maximum = result.maximum
    log = np.zeros(_LOGGED_ITERATIONS)
    log[: len(maximum.values)] = maximum.values[:_LOGGED_ITERATIONS]
    estimates.update(
        ll=maximum.last.value, k=len(layout.names), k_eq=len(equations(layout.names)), k_dv=1,
        ic=maximum.last.number, converged=maximum.converged, rc=0 if maximum.converged else 430,
        opt="moptimize", which="max", technique=" ".join(name for name, _ in controls.techniques),
        ilog=Matrix.of(log), gradient=layout.row(result.gradient, "r1"),
    )  # fmt: skip
    estimates.details.maximum = maximum.last.value  # svy has no e(ll)
    if not maximum.converged:
        flat = _names_where(layout, layout.spread(result.flat.astype(float)) > 0)
        estimates.details.failure = _diagnosis(maximum, flat, controls)


def _diagnosis(maximum: Maximum, flat: list[Name], controls: Controls) -> str:
    sentences = []
    if maximum.last.number >= controls.iterations:
        sentences.append(f"The limit of {controls.iterations} iterations was reached.")
    if flat:
        listed = ", ".join(str(name).replace("/:", "/") for name in flat[:8])
        if len(flat) > 8:
            listed += ", ..."
        sentences.append(
            f"The likelihood is flat, or curves upwards, along {listed}."
            " The data may not identify these, or their best value may lie on a boundary."
        )
    elif not sentences:
        sentences.append("No step raises the likelihood, though its gradient is not zero.")
    return textwrap.fill(" ".join(sentences), 74, break_on_hyphens=False)
