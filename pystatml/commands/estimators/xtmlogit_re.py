"""xtmlogit, re, and estat sd."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pystatml.commands.estimation.coefficients import Design, Layout
from pystatml.commands.estimation.fitting import (
    Problem,
    estimate,
    has_every_start,
    preliminary_fit,
    require_lr_test,
)
from pystatml.commands.estimation.maximizing import controls_from, value_line
from pystatml.commands.estimation.reporting import STYLE_OPTIONS, Report
from pystatml.commands.estimation.request import Request
from pystatml.commands.estimators import panels
from pystatml.commands.estimators.mlogit import pooled_model
from pystatml.commands.estimators.outcomes import Outcomes, note_empty_cells, outcomes_of
from pystatml.commands.estimators.quadrature import LARGE_RATIO, Attempt, checked_fit
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_option
from pystatml.inference.differences import jacobian
from pystatml.inference.estimates import Estimates
from pystatml.inference.fit import Detour
from pystatml.inference.intervals import interval, positive_interval
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import GaussHermite, HaltonDraws, Rule
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.options import Options, parse_options
from pystatml.syntax.varlists import Term

RE_OPTIONS = (
    "NOCONStant COVariance() INTMethod() INTPoints() INTBurn() INTPRimes() STARTGrid() lrmodel"
)
_STRUCTURES = "INDependent SHared IDentity EXchangeable UNstructured"
_LARGE_GRID = 2000
_LARGE_VARIANCE = LARGE_RATIO * np.pi**2 / 3
_USE_HALTON = "intmethod(halton) needs only a few hundred draws, however many outcomes there are."


def fit_random_effects(
    request: Request, depvar: str, terms: Sequence[Term], sample: Sample
) -> Estimates:
    options = request.options
    outcomes = outcomes_of(request, depvar, sample)
    structure = options.choice("covariance", _STRUCTURES, "independent")
    covariance = EffectCovariance(structure, np.delete(outcomes.values, outcomes.base).tolist())
    integration = _integration(options)
    rule = integration_rule(integration, covariance.dimensions)
    if integration["method"] != "halton" and len(rule.log_weights) > _LARGE_GRID:
        request.out.line(
            f"note: the grid has {len(rule.log_weights):,} nodes;\n      {_USE_HALTON}"
        )
    design = request.design(terms, sample, request.has_constant)
    note_empty_cells(request, design, outcomes)
    model = _Model(request, depvar, sample, outcomes, covariance, design, integration)
    points, dimensions = integration["points"], covariance.dimensions
    if integration["method"] == "halton":
        estimates = model.attempt(points).estimates
        panels.note_large_variance(estimates, _variances(estimates).max())
        return estimates
    return checked_fit(request, model.attempt, model.adaptive_likelihood, points, dimensions)


def _integration(options: Options) -> dict[str, Any]:
    method = options.choice("intmethod", "MVaghermite GHermite HALton", "mvaghermite")
    if method != "halton":
        options.refuse("intburn intprimes", "It belongs to intmethod(halton).")
    return {
        "method": method,
        "points": options.integer("intpoints", 500 if method == "halton" else 7, 1),
        "burn": options.integer("intburn", 15, 0),
        "primes": parse_integers(options.text("intprimes")) or None,
    }


def integration_rule(integration: dict[str, Any], dimensions: int) -> Rule:
    """From the settings that a fit keeps in hidden["integration"]."""
    method, points = integration["method"], integration["points"]
    if method == "halton":
        return HaltonDraws(points, dimensions, integration["primes"], integration["burn"])
    return GaussHermite(points, dimensions, method == "mvaghermite", _USE_HALTON)


def covariance_of(e: Estimates) -> tuple[EffectCovariance, list[int]]:
    """A fit's covariance structure, and where its distinct parameters stand in e(b)."""
    values = np.delete(e.matrix("out").values[0], int(e.scalar("ibaseout")) - 1)
    covariance = EffectCovariance(e.macro("covariance"), values.tolist())
    return covariance, [e.names.index(Name("/", name)) for name in covariance.names]


def _variances(e: Estimates) -> Floats:
    covariance, positions = covariance_of(e)
    return np.diag(covariance.matrix(e.b[positions]))


@dataclass(frozen=True)
class _Model:
    request: Request
    depvar: str
    sample: Sample
    outcomes: Outcomes
    covariance: EffectCovariance
    design: Design
    integration: dict[str, Any]

    def attempt(self, points: int) -> Attempt:
        request, integration = self.request, self.integration | {"points": points}
        rule = integration_rule(integration, self.covariance.dimensions)
        null = self._constant_only(rule) if "lrmodel" in request.options else None
        request.log("", "Fitting comparison model ...")
        problem, pooled_value = self._problem(self.design, rule, is_main=True)
        request.log("", "Fitting full model:", "")
        e = estimate(request, replace(problem, null_value=null))
        self._store(e, integration, pooled_value)
        return Attempt(e, problem, bool(_variances(e).max() > _LARGE_VARIANCE))

    def adaptive_likelihood(self, points: int) -> RandomEffectsLogit:
        rule = GaussHermite(points, self.covariance.dimensions)
        return RandomEffectsLogit(self._data(self.design), self.covariance.loadings, rule)

    def _store(self, e: Estimates, integration: dict[str, Any], pooled_value: float) -> None:
        count = len(self.covariance.names)
        self.outcomes.store(e, self.depvar, self.request.data)
        panels.store_groups(e, self.sample)
        panels.store_comparison(e, pooled_value, count)
        e.update(
            cmd="gsem", cmd2="xtmlogit", title="Random-effects multinomial logistic regression",
            distrib="Gaussian", covariance=self.covariance.structure,
            intmethod=integration["method"], n_quad=integration["points"], ll_c=pooled_value,
            rank0=self.outcomes.count - 1 + count if "ll_0" in e else None,
        )  # fmt: skip
        e.hidden |= {"integration": integration, "points": integration["points"]}
        _note_boundary(e)

    def _data(self, design: Design) -> PanelOutcomes:
        outcomes, groups, weights = self.outcomes, self.sample.panels, self.sample.unit_weights()
        return PanelOutcomes(
            design.matrix, outcomes.codes, groups, outcomes.count, outcomes.base, weights
        )

    def _problem(self, design: Design, rule: Rule, is_main: bool) -> tuple[Problem, float]:
        """The problem, started from mlogit's fit, and that fit's log likelihood."""
        request, covariance, data = self.request, self.covariance, self._data(design)
        row_weights = data.groups.spread(data.weights)
        pooled = preliminary_fit(*pooled_model(design, self.outcomes, row_weights))
        likelihood = RandomEffectsLogit(data, covariance.loadings, rule)
        logs, layout = covariance.in_logs(), self._layout(design)
        detour = Detour(
            lambda b: covariance.is_near_edge(b[data.coefficients :]),
            RandomEffectsLogit(data, logs.loadings, rule),
            logs,
        )
        if is_main and has_every_start(request, layout):
            start = np.append(pooled.point, covariance.start(1.0))
        else:
            start = self._best_on_grid(likelihood, pooled.point, is_main)
        controls = replace(controls_from(request.session, request.options), stops_wandering=True)
        return Problem(
            likelihood, layout, self.sample, start, detour=detour, aliases=self.outcomes.aliases,
            controls=controls, follows_stata=True,
        ), pooled.value  # fmt: skip

    def _constant_only(self, rule: Rule) -> float:
        request = self.request
        require_lr_test(request, request.has_constant)
        design = request.design([], self.sample, constant=True)
        problem, _ = self._problem(design, rule, is_main=False)
        request.log("", "Fitting constant-only model:", "")
        assert problem.detour is not None
        start = problem.detour.metric.working(problem.start)
        return preliminary_fit(problem.detour.likelihood, start, request).value

    def _best_on_grid(
        self, likelihood: RandomEffectsLogit, coefficients: Floats, logged: bool
    ) -> Floats:
        request = self.request
        variances = request.options.numlist("startgrid") or [1.0, 0.2]
        if not all(variance > 0 for variance in variances):
            raise invalid_option("startgrid", "The variances must be positive.")
        nodes = []
        for variance in variances:
            likelihood.adapt(point := np.append(coefficients, self.covariance.start(variance)))
            nodes.append((likelihood.value(point), point))
        nodes.sort(key=lambda node: -np.nan_to_num(node[0], nan=-np.inf))
        if logged:
            request.log("", "Refining starting values:", "")
            for number, (value, _) in enumerate(nodes):
                request.log(value_line(f"Grid node {number}:", request.likelihood_label, value))
        return nodes[0][1]

    def _layout(self, design: Design) -> Layout:
        layout, covariance = self.outcomes.layout(design), self.covariance
        first, names = len(layout.names), covariance.element_names
        layout.add_parameters(names[: covariance.dimensions], positive=True)
        layout.add_parameters(names[covariance.dimensions :])
        for position, owner in enumerate(covariance.expansion.argmax(axis=1)):
            if (original := names.index(covariance.names[owner])) != position:
                layout.copies[first + position] = first + original
        return layout


def _note_boundary(e: Estimates) -> None:
    covariance, positions = covariance_of(e)
    matrix = covariance.matrix(e.b[positions])
    variances = np.diag(matrix)
    names = covariance.element_names[: len(matrix)]
    panels.note_vanished(e, names, variances.tolist(), panels.VANISHED_IN_LOGITS)
    correlations = matrix / np.sqrt(np.outer(variances, variances))
    if "notes" not in e.hidden and np.linalg.eigvalsh(correlations)[0] < 1e-5:
        e.hidden["notes"] = [
            "Note: The random effects are perfectly correlated; see covariance(shared)."
        ]


def estat_sd(session: Session, option_text: str) -> None:
    """The random effects' standard deviations and correlations."""
    e = session.e
    if e.macro("model") != "re":
        raise StataError(321, "estat sd not valid after xtmlogit, fe")
    covariance, positions = covariance_of(e)
    count = covariance.dimensions
    names = [n.replace("var(", "sd(").replace("cov(", "corr(") for n in covariance.element_names]
    pairs = [[covariance.effects.index(u) for u in name[5:-1].split(",")] for name in names[count:]]

    def converted(theta: Floats) -> Floats:
        matrix = covariance.matrix(theta)
        sd = np.sqrt(np.diag(matrix))
        return np.append(sd, [matrix[i, j] / (sd[i] * sd[j]) for i, j in pairs])

    theta = e.b[positions]
    values, slopes = converted(theta), jacobian(converted, theta, 1e-5 * np.abs(theta) + 1e-300)
    variance = slopes @ e.V[np.ix_(positions, positions)] @ slopes.T
    report = Report(session, e, parse_options(option_text, STYLE_OPTIONS))
    table, level, df = report.empty_table(), report.style.level, e.scalar("df_r")
    for place, (name, value, se) in enumerate(
        zip(names, values, np.sqrt(np.diag(variance)), strict=True)
    ):
        if place < count:
            table.row(name, positive_interval(value, se, level, df))
            continue
        if place == count:
            table.rule()
        limits = interval(np.arctanh(value), se / (1 - value**2), level, df).through_tanh()
        table.row(
            name, interval(value, se, level, df)._replace(lower=limits.lower, upper=limits.upper)
        )
    session.out.lines(["", *table.lines()])
    labels = [Name("/", name) for name in names]
    session.r = {"b": Matrix.of(values, ["y1"], labels), "V": Matrix.of(variance, labels, labels)}
