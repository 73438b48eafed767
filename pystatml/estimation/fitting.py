"""Maximizes a command's likelihood as the shared options ask, and stores the shared results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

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
from pystatml.estimation.search_results import store_search
from pystatml.estimation.vce import TITLES
from pystatml.inference import wald
from pystatml.inference.constraints import Constraints
from pystatml.inference.edges import Edge
from pystatml.inference.estimates import Estimates
from pystatml.inference.fit import Fit, Parametrization, fit, refined
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls, Iteration, maximize
from pystatml.inference.metric import Metric
from pystatml.inference.reported import InReportedMetric
from pystatml.inference.rescue import Search
from pystatml.inference.variance import Vce
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.progress import Progress
from pystatml.runtime.sample import Sample

if TYPE_CHECKING:
    from pystatml.models.panel_effects import PanelEffects


@dataclass
class Problem:
    likelihood: Likelihood
    layout: Layout
    sample: Sample
    #: The default starting values, in the likelihood's own metric.
    start: Floats
    metric: Metric | None = None
    #: What must stay positive definite, in the likelihood's own metric.
    edge: Edge | None = None
    #: For a model with several maxima: from the point that was found, the starts that matter.
    other_starts: Callable[[Floats], Iterable[Floats]] | None = None
    #: With a metric: the title of a second search, by Newton's method in the reported parameters.
    refinement: str = ""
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
    #: The panel effects that the likelihood integrates out, for the bayes prefix.
    effects: PanelEffects | None = None


class HandedOver(Exception):
    """Ends an estimator's `fit` where the caller wants the problem, and not its maximum."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


def estimate(request: Request, problem: Problem) -> Estimates:
    if request.hands_over:
        raise HandedOver(problem)
    session, options, layout = request.session, request.options, problem.layout
    controls = problem.controls or controls_from(session, options)
    controls = _for_weights(replace(controls, polish=not problem.follows_stata), problem.sample)
    constraints, constraint_matrix = problem.constraints or (None, None)
    if not constraints and (text := options.text("constraints")):
        constraints, constraint_matrix = constraints_from(session, text, layout, problem.aliases)
    vce = request.resolved_vce(problem.sample)
    label = problem.label or request.likelihood_label
    result = _fitted(request, problem, constraints, controls, vce, label)
    estimates = basic_estimates(request, layout, problem.sample, result.b, result.variance, vce)
    estimates.update(Cns=constraint_matrix, crittype=label.lower())
    estimates.details.equation_aliases = problem.aliases
    estimates.details.tested = None if problem.tested is None else list(problem.tested)
    store_search(estimates, layout, result, controls)
    if vce.kind != "oim":
        estimates.update(V_modelbased=layout.square(result.model_based))
    may_use_lr = not (vce.is_sandwich or constraints)
    store_model_test(estimates, result.maximum.last.value, problem.null_value, may_use_lr)
    if request.survey and vce.strata:
        request.survey.store(estimates, vce.strata)
    return estimates


def _fitted(
    request: Request,
    problem: Problem,
    constraints: Constraints | None,
    controls: Controls,
    vce: Vce,
    label: str,
) -> Fit:
    likelihood, metric = problem.likelihood, problem.metric
    space = Parametrization(likelihood, _start(request, problem), metric, constraints, problem.edge)
    log = IterationLog(
        request.session, request.options, label, _free_names(problem.layout, constraints)
    )
    log.is_on = request.is_logged
    # A user who gives the starting values has chosen the maximum.
    other_starts = None if "from" in request.options else problem.other_starts
    with _watching(request, log, problem.progress) as watch:
        result = fit(space, controls, vce, watch, log.restart, other_starts)
        is_regular = result.maximum.converged and not result.maximum.boundary
        if not (problem.refinement and metric and is_regular):
            return result
        request.log("", problem.refinement, "")
        log.technique = ""
        reported = Parametrization(InReportedMetric(likelihood, metric), result.b)
        return refined(result, reported, controls, vce, watch)


def _for_weights(controls: Controls, sample: Sample) -> Controls:
    """Small weights shrink the gradient, which would pass for convergence."""
    if sample.weight_kind in ("", "fweight"):
        return controls
    unit, tolerance = float(np.abs(sample.weights).mean()), controls.nrtolerance
    return replace(controls, unit=unit, nrtolerance=tolerance and tolerance * min(unit, 1.0))


def preliminary_fit(
    likelihood: Likelihood,
    start: Floats,
    logged_for: Request | None = None,
    adapts_trials: bool = False,
    edge: Edge | None = None,
) -> Iteration:
    """A fit that gives starting values or a comparison, and takes none of the user's options."""

    def watch(iteration: Iteration) -> None:
        if logged_for:
            logged_for.log(iteration_line(logged_for.likelihood_label, iteration))

    controls = Controls(
        iterations=100, polish=False, hurries=not logged_for, adapts_trials=adapts_trials
    )
    return Search(likelihood, controls, watch, edge).run(start).maximum.last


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
    request: Request, log: IterationLog, own_bar: Progress | None
) -> Iterator[Callable[[Iteration], None]]:
    """The iteration log or, where that is off, a progress bar for a long fit."""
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
