"""The mode of each panel's latent variables, for panels whose nodes cannot find the posterior."""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.effect_integrals import Placement

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_TOLERANCE = 1e-16  # on the squared length of a step, in posterior standard deviations
_ROUNDING = 1e-13


def place_at_modes(
    data: PanelOutcomes,
    indexes: Floats,
    loadings: Floats,
    panels: Mask,
    tolerance: float = _TOLERANCE,
) -> Placement:
    """The chosen panels' modes, with the spread that the curvature there implies.

    `indexes` (rows x equations), `loadings` (equations x dimensions), `panels` (all panels).
    """
    posterior = _LogPosterior(data, indexes, loadings, panels)
    modes = np.zeros((posterior.groups.count, loadings.shape[1]))
    for _ in range(_MOST_STEPS):
        gradients, factors = posterior.derivatives(modes)
        scaled = np.einsum("ide,id->ie", factors, gradients)
        if np.sum(scaled**2, axis=1).max() < tolerance:
            break
        modes = posterior.climb(modes, np.einsum("ide,ie->id", factors, scaled))
    return Placement(modes, factors)


class _LogPosterior:
    """It is strictly concave, so Newton's method with halving cannot miss."""

    def __init__(
        self, data: PanelOutcomes, indexes: Floats, loadings: Floats, panels: Mask
    ) -> None:
        """The shapes are those of `place_at_modes`."""
        rows = data.groups.spread(panels)
        self.groups = Groups(np.append(0, np.cumsum(data.groups.sizes[panels])))
        self._indexes = np.pad(indexes[rows], ((0, 0), (0, 1)))
        self._loadings = np.pad(loadings, ((0, 1), (0, 0)))
        self._chosen = data.chosen[rows]

    def _log_probabilities(self, latent: Floats) -> Floats:
        """Panels x dimensions -> rows x outcomes."""
        utilities = self._indexes + self.groups.spread(latent @ self._loadings.T)
        return utilities - np.logaddexp.reduce(utilities, axis=1, keepdims=True)

    def _values(self, latent: Floats) -> Floats:
        """Panels x dimensions -> (panels)."""
        logs = np.take_along_axis(self._log_probabilities(latent), self._chosen[:, None], axis=1)
        return self.groups.sum(logs[:, 0]) - np.sum(latent**2, axis=1) / 2

    def derivatives(self, latent: Floats) -> tuple[Floats, Floats]:
        """The gradients, and the Cholesky factors of the inverse curvatures.

        Panels x dimensions -> (panels x dimensions), (panels x dimensions x dimensions).
        """
        probabilities = np.exp(self._log_probabilities(latent))
        means = probabilities @ self._loadings
        gradients = self.groups.sum(self._loadings[self._chosen] - means) - latent
        deviations = self._loadings - means[:, None, :]
        curvatures = self.groups.sum((deviations.mT * probabilities[:, None, :]) @ deviations)
        # By way of eigenvalues and QR, since rounding may defeat Cholesky when variances are huge.
        values, vectors = np.linalg.eigh(curvatures)
        roots = vectors / np.sqrt(1 + np.maximum(values, 0))[:, None, :]
        factors = np.linalg.qr(roots.mT).R.mT
        return gradients, factors * np.sign(np.diagonal(factors, axis1=1, axis2=2))[:, None, :]

    def climb(self, latent: Floats, steps: Floats) -> Floats:
        """`latent`, `steps` and the result (panels x dimensions)."""
        floor = self._values(latent) * (1 + _ROUNDING)
        for _ in range(_MOST_HALVINGS):
            worse = self._values(latent + steps) < floor
            if not worse.any():
                break
            steps[worse] /= 2
        return latent + steps
