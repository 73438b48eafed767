"""Normal panel effects as a posterior needs them: integrated out over any nodes, or drawn."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.bayes.priors import Triangle
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.models.index_models import IndexModel
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.models.random_intercept import RandomInterceptModel
from pystatml.numerics.arrays import Floats
from pystatml.numerics.cholesky import cholesky_or_nan
from pystatml.numerics.effect_integrals import BlockIntegrals, Placement
from pystatml.numerics.effect_rules import GaussHermite, Rule
from pystatml.numerics.log_sums import log_sum_and_shares
from pystatml.numerics.panel_blocks import PanelBlock, map_panels, split_panels

Quadrature: TypeAlias = RandomEffectsLogit | RandomInterceptModel

# Nodes within this many standard deviations of their best place integrate just as well.
_ROUGHLY = 0.05
_STEPS, _DF = 16, 5.0
_ROWS_A_BLOCK = 5000


class PanelEffects(ABC):
    """The effects are a factor times standard normal v. The last parameters are those of their
    covariance: the variances, then any common correlation; or, if unstructured, a `Triangle`."""

    groups: Groups
    #: Fewer nodes than these would save no time.
    fewest_nodes = 4

    @property
    def structure(self) -> str:
        return "shared"

    @property
    def dimensions(self) -> int:
        return 1

    @abstractmethod
    def likelihood(self, points: int) -> Quadrature: ...

    @abstractmethod
    def arguments(self, parameters: Floats) -> Floats:
        """What the likelihood takes: ... x parameters -> the same."""

    @abstractmethod
    def _factor(self, b: Floats) -> Floats:
        """Dimensions x dimensions."""

    @abstractmethod
    def _row_values(self, b: Floats, effects: Floats) -> Floats:
        """The log likelihoods: trials x rows x dimensions -> trials x rows."""

    def log_integrals(self, b: Floats, placement: Placement, nodes: Floats) -> Floats:
        """By importance sampling from standard normal `nodes` (panels x dimensions x nodes), which
        the placement moves and scales. Returns (panels)."""
        standard = np.moveaxis(nodes, 2, 0)
        logs = self._log_posteriors(b, placement, standard)[0] + np.sum(standard**2, axis=2) / 2
        log_scales = np.log(np.diagonal(placement.factors, axis1=1, axis2=2)).sum(axis=1)
        return log_sum_and_shares(logs)[0] + log_scales - np.log(len(standard))

    def _log_posteriors(
        self, b: Floats, placement: Placement, standard: Floats
    ) -> tuple[Floats, Floats]:
        """Trials x panels x dimensions -> the logs (trials x panels), and the effects there."""
        latent = placement.centers + np.einsum("ide,tie->tid", placement.factors, standard)
        effects = latent @ self._factor(b).T
        rows = self._row_values(b, np.repeat(effects, self.groups.sizes, axis=1))
        sums = np.add.reduceat(rows, self.groups.starts, axis=1)
        return sums - np.sum(latent**2, axis=2) / 2, effects

    def draw(self, b: Floats, placement: Placement, random: np.random.Generator) -> Floats:
        """Panels x dimensions, given the likelihood's arguments and roughly where each v lies.

        Each panel's posterior is log-concave, so that a few Metropolis steps with proposals from
        a t at its centre forget where they began.
        """
        shape = (_STEPS, self.groups.count)
        standard = random.standard_normal((*shape, self.dimensions))
        standard *= np.sqrt(_DF / random.chisquare(_DF, (*shape, 1)))
        weights, effects = self._log_posteriors(b, placement, standard)
        weights += (_DF + self.dimensions) / 2 * np.log1p(np.sum(standard**2, axis=2) / _DF)
        panels, chosen = np.arange(shape[1]), np.zeros(shape[1], dtype=np.int64)
        for step, slack in enumerate(random.standard_exponential(shape)):
            chosen[weights[step] + slack > weights[chosen, panels]] = step
        return effects[chosen, panels]


class _GivenNodes(Rule):
    def __init__(self, nodes: Floats) -> None:
        """`nodes` (panels x dimensions x nodes), of equal weights."""
        self._nodes, (_, self.dimensions, count) = nodes, nodes.shape
        self.log_weights = np.full(count, -np.log(count))

    def nodes(self, panels: slice) -> Floats:
        return self._nodes[panels]


@dataclass(frozen=True)
class LogitEffects(PanelEffects):
    data: PanelOutcomes
    covariance: EffectCovariance
    groups: Groups
    fewest_nodes = 32

    @property
    def structure(self) -> str:
        return self.covariance.structure

    @property
    def dimensions(self) -> int:
        return self.covariance.dimensions

    def likelihood(self, points: int) -> Quadrature:
        rule = GaussHermite(points, self.dimensions)
        model = RandomEffectsLogit(self.data, self.covariance.loadings, rule)
        model.tolerance = _ROUGHLY
        return model

    def arguments(self, parameters: Floats) -> Floats:
        b, first = parameters.copy(), self.data.coefficients
        if self.structure == "unstructured":
            matrix = Triangle(self.dimensions).symmetric(parameters[..., first:])
            b[..., first:] = self.covariance.parameters(matrix)
        elif self.structure == "exchangeable" and self.dimensions > 1:
            b[..., -1] *= b[..., -2]
        return b

    def log_integrals(self, b: Floats, placement: Placement, nodes: Floats) -> Floats:
        if not np.isfinite(loadings := self._loadings(b)).all():
            return np.full(len(nodes), np.nan)
        given = self.data.indexes(b), self.data.chosen, loadings, _GivenNodes(nodes)

        def logs(block: PanelBlock) -> Floats:
            return BlockIntegrals(block, *given, placement).logs()

        return np.concatenate(map_panels(logs, self._blocks))

    @cached_property
    def _blocks(self) -> list[PanelBlock]:
        return split_panels(self.groups.bounds, self.groups.sizes.astype(float), _ROWS_A_BLOCK)

    def _loadings(self, b: Floats) -> Floats:
        return self.covariance.design @ self._factor(b)

    def _factor(self, b: Floats) -> Floats:
        return cholesky_or_nan(self.covariance.patterns.T @ b[self.data.coefficients :])

    def _row_values(self, b: Floats, effects: Floats) -> Floats:
        utilities = np.zeros((self.data.equations + 1, *effects.shape[:2]))
        utilities[:-1] = np.moveaxis(self.data.indexes(b) + effects, 2, 0)
        utilities -= utilities.max(axis=0)
        chosen = np.take_along_axis(utilities, self.data.chosen[None, None], axis=0)[0]
        return chosen - np.log(np.exp(utilities).sum(axis=0))


@dataclass(frozen=True)
class InterceptEffects(PanelEffects):
    #: With weights of one.
    pooled: IndexModel
    groups: Groups
    weights: Floats  # groups

    def likelihood(self, points: int) -> RandomInterceptModel:
        model = RandomInterceptModel(self.pooled, self.groups, self.weights, points)
        model.tolerance = _ROUGHLY
        return model

    def arguments(self, parameters: Floats) -> Floats:
        return np.concatenate([parameters[..., :-1], np.sqrt(parameters[..., -1:])], axis=-1)

    def _factor(self, b: Floats) -> Floats:
        return b[-1:, None]

    def _row_values(self, b: Floats, effects: Floats) -> Floats:
        rows = slice(0, effects.shape[1])
        first, *others = self.pooled.index_values(b[:-1], rows)
        return self.pooled.density.values([first + effects[..., 0], *others], rows)
