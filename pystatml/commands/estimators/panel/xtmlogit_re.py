"""xtmlogit, re."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.estimators.panel.random_effects import (
    USE_HALTON,
    Integration,
    covariance_of,
    integration_rule,
    requested_integration,
)
from pystatml.data.matrix import Matrix
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.comparison import store_comparison
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.fitting import (
    Problem,
    estimate,
    has_every_start,
    preliminary_fit,
    require_lr_test,
)
from pystatml.estimation.maximizing import controls_from, value_line
from pystatml.estimation.outcomes import Outcomes, note_empty_cells, outcomes_of, pooled_model
from pystatml.estimation.quadrature import LARGE_RATIO, Attempt, checked_fit
from pystatml.estimation.request import Request
from pystatml.estimation.search_results import add_note
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.models.panel_effects import LogitEffects
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.effect_rules import GaussHermite, Rule
from pystatml.output.formats import plural
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

RE_OPTIONS = """
    NOCONstant          -- With re, leave out the constants.
    COVariance({INDependent|SHared|IDentity|EXchangeable|UNstructured})
                        -- With re, how the outcomes' effects are related. independent, the default,
                        -- gives each its own variance; shared is one effect for all; identity has
                        -- one variance and no correlation; exchangeable has one variance and one
                        -- covariance; unstructured leaves all free.
    INTMethod({MVaghermite|GHermite|HALton})
                        -- With re, how the effects are integrated out: by Gauss-Hermite quadrature
                        -- that is adapted to each panel, the default; by plain quadrature; or by
                        -- Halton draws, which Stata lacks and which are faster from about six
                        -- outcomes on.
    INTPoints(integer:1..)
                        -- The number of quadrature points for each effect: 7 by default, or more
                        -- where the effects prove too large for that. With halton it is the number
                        -- of draws, 500 by default.
    INTBurn(integer:0..)
                        -- With halton, the number of elements skipped at the start of each
                        -- sequence; 15 by default.
    INTPRimes(numlist)  -- With halton, the prime of each effect's sequence; 2 3 5 ... by default.
    STARTGrid(numlist)  -- With re, the variances of the effects that are tried as starting values,
                        -- of which the best is taken. The default is 1 and .2.
    lrmodel             -- With re, test the slopes by likelihood ratio, which takes a second fit.
                        -- By default the header has a Wald test.
"""
_LARGE_GRID = 2000
_VANISHED_EIGENVALUE = 1e-4
_LARGE_VARIANCE = LARGE_RATIO * np.pi**2 / 3


def fit_random_effects(
    request: Request, depvar: str, terms: Sequence[Term], sample: Sample
) -> Estimates:
    options = request.options
    outcomes = outcomes_of(request, depvar, sample)
    structure = options.keyword("covariance", "independent")
    covariance = EffectCovariance(structure, np.delete(outcomes.values, outcomes.base).tolist())
    integration = requested_integration(options)
    rule = integration_rule(integration, covariance.dimensions)
    if integration.method != "halton" and len(rule.log_weights) > _LARGE_GRID:
        request.out.lines([
            f"note: this fit needs {len(rule.log_weights):,} nodes for each panel "
            f"({integration.points} points in each of {rule.dimensions} dimensions);",
            f"      {USE_HALTON}",
        ])  # fmt: skip
    design = request.design(terms, sample, request.has_constant)
    note_empty_cells(request, design, outcomes)
    model = _Model(request, depvar, sample, outcomes, covariance, design, integration)
    points, dimensions = integration.points, covariance.dimensions
    if integration.method == "halton":
        estimates = model.attempt(points).estimates
        panels.note_large_variance(estimates, _variances(estimates).max())
        return estimates
    return checked_fit(request, model.attempt, model.adaptive_likelihood, points, dimensions)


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
    integration: Integration

    def attempt(self, points: int) -> Attempt:
        request, integration = self.request, replace(self.integration, points=points)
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

    def _store(self, e: Estimates, integration: Integration, pooled_value: float) -> None:
        count = len(self.covariance.names)
        self.outcomes.store(e, self.depvar, self.request.data)
        panels.store_groups(e, self.sample)
        store_comparison(e, pooled_value, count)
        e.update(
            cmd="gsem", cmd2="xtmlogit", title="Random-effects multinomial logistic regression",
            distrib="Gaussian", covariance=self.covariance.structure,
            intmethod=integration.method, n_quad=integration.points,
            ll_c=None if "Cns" in e else pooled_value,
            rank0=self.outcomes.count - 1 + count if "ll_0" in e else None,
        )  # fmt: skip
        e.keep(integration)
        e.details.points = integration.points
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
        layout = self._layout(design)
        if is_main and has_every_start(request, layout):
            start = np.append(pooled.point, covariance.start(1.0))
        else:
            start = self._best_on_grid(likelihood, pooled.point, is_main)
        controls = replace(controls_from(request.session, request.options), stops_wandering=True)
        constraints, absent = self._constraints(layout if is_main else None)
        return Problem(
            likelihood, layout, self.sample, start, edge=covariance.edge(len(start), absent),
            aliases=self.outcomes.aliases, controls=controls, follows_stata=True,
            constraints=constraints, effects=LogitEffects(data, covariance, data.groups),
        ), pooled.value  # fmt: skip

    def _constraints(
        self, layout: Layout | None
    ) -> tuple[tuple[Constraints, Matrix | None] | None, Mask]:
        """The user's constraints, and which effects they remove. Those have no covariances."""
        request, patterns = self.request, self.covariance.patterns
        text = request.options.text("constraints")
        if not (text and layout):
            return None, np.zeros(self.covariance.dimensions, dtype=bool)
        constraints, matrix = constraints_from(request.session, text, layout, self.outcomes.aliases)
        first = len(constraints.origin) - len(patterns)
        owners = np.diagonal(patterns, axis1=1, axis2=2).argmax(axis=0)
        absent = np.array([constraints.is_zero(first + owner) for owner in owners])
        involved = np.flatnonzero(patterns[:, absent].any(axis=(1, 2)))
        return (constraints.with_zeros((first + involved).tolist()), matrix), absent

    def _constant_only(self, rule: Rule) -> float:
        request = self.request
        require_lr_test(request, request.has_constant)
        design = request.design([], self.sample, constant=True)
        problem, _ = self._problem(design, rule, is_main=False)
        request.log("", "Fitting constant-only model:", "")
        return preliminary_fit(problem.likelihood, problem.start, request, edge=problem.edge).value

    def _best_on_grid(
        self, likelihood: RandomEffectsLogit, coefficients: Floats, logged: bool
    ) -> Floats:
        request = self.request
        variances = request.options.numlist("startgrid") or [1.0, 0.2]
        nodes = []
        # The nodes are left where the search is likeliest to start.
        for variance in sorted(variances):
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
    names = [name for name, v in zip(covariance.element_names, variances, strict=False) if v]
    panels.note_vanished(e, names, variances[variances > 0].tolist(), panels.VANISHED_IN_LOGITS)
    is_present = variances >= panels.VANISHED_IN_LOGITS
    eigenvalues = np.linalg.eigvalsh(matrix[np.ix_(is_present, is_present)])
    if lost := int(np.sum(eigenvalues < _VANISHED_EIGENVALUE)):
        add_note(
            e,
            f"The random effects are perfectly correlated: {len(eigenvalues)} effects vary in only "
            f"{plural(len(eigenvalues) - lost, 'direction')}. The standard errors hold the "
            "covariance on that boundary. See covariance(shared).",
        )
