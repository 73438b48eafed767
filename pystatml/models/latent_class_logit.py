"""The latent-class logit: each person belongs to one of a few classes with their own tastes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.models.class_logits import ClassLogits
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.log_sums import log_sum_and_shares


def log_shares(indexes: Floats) -> Floats:
    """The last class is the base. (classes - 1) x persons -> classes x persons."""
    indexes = np.vstack([indexes, np.zeros(indexes.shape[1])])
    return indexes - log_sum_and_shares(indexes)[0]


class Curvatures(NamedTuple):
    """With each person's classes weighted by given probabilities."""

    scores: Floats  # parameters x persons
    #: The Hessian if the classes were observed.
    complete: Floats
    #: What it lacks of the likelihood's own, where the probabilities are the posterior ones.
    missing: Floats


class LatentClassLogit(Likelihood):
    """The parameters are each class's coefficients, the `common` ones of the last columns of `x`,
    and for each class but the last the coefficients of its share.
    """

    def __init__(
        self,
        x: Floats,
        chosen: Mask,
        sets: Groups,
        persons: Groups,
        traits: Floats,
        classes: int,
        common: int,
        weights: Floats,
    ) -> None:
        """`x` (rows x terms), `chosen` (rows), `traits` (persons x terms of the shares),
        `weights` (persons). `sets` and `persons` both group the rows.
        """
        self.weights, self.classes, self._traits = weights, classes, traits.T.copy()
        self._logits = ClassLogits(x, chosen, sets, persons)
        own = x.shape[1] - common
        #: Classes x terms: where each class's coefficients stand among the parameters.
        self._places: Integers = np.array([
            np.r_[number * own : (number + 1) * own, classes * own : classes * own + common]
            for number in range(classes)
        ])  # fmt: skip
        first = classes * own + common
        self.size = first + (classes - 1) * traits.shape[1]
        self.share_places = np.arange(first, self.size)
        self._latest: tuple[bytes, Floats] = b"", np.zeros(0)

    def log_priors(self, b: Floats) -> Floats:
        """Classes x persons."""
        slopes = b[self.share_places].reshape(self.classes - 1, len(self._traits))
        return log_shares(slopes @ self._traits)

    def mean_shares(self, b: Floats) -> Floats:
        """(classes)."""
        return np.exp(self.log_priors(b)) @ self.weights / self.weights.sum()

    def largest_first(self, b: Floats) -> Floats:
        """The same model, with the classes numbered by their shares."""
        order, renumbered = np.argsort(-self.mean_shares(b), kind="stable"), b.copy()
        for places, number in zip(self._places, order, strict=True):
            renumbered[places] = b[self._places[number]]
        slopes = np.append(b[self.share_places], np.zeros(len(self._traits)))
        slopes = slopes.reshape(self.classes, -1)[order]
        renumbered[self.share_places] = (slopes - slopes[-1])[:-1].ravel()
        return renumbered

    def joint(self, b: Floats) -> Floats:
        """Classes x persons: the log probability of the class and the choices together."""
        if self._latest[0] != b.tobytes():
            self._latest = b.tobytes(), self.log_priors(b) + self._logits.values(b[self._places])
        return self._latest[1]

    def posterior(self, b: Floats) -> Floats:
        """Classes x persons."""
        return log_sum_and_shares(self.joint(b))[1]

    def contributions(self, b: Floats) -> Floats:
        return log_sum_and_shares(self.joint(b))[0]

    def scores(self, b: Floats) -> Floats:
        return self.curvatures(b, self.posterior(b), order=1).scores.T

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        scores, complete, missing = self.curvatures(b, self.posterior(b))
        return self.value(b), scores @ self.weights, complete + missing

    def curvatures(self, b: Floats, probabilities: Floats, order: int = 2) -> Curvatures:
        """`probabilities` (classes x persons). At `order` 1 only the scores are complete."""
        shares, priors = self.share_places, np.exp(self.log_priors(b))
        tastes, weights = b[self._places], self.weights * probabilities
        if order > 1:
            by_tastes, hessians = self._logits.hessians(tastes, weights)
        else:
            by_tastes = self._logits.scores(tastes)
        scores = np.zeros((self.size, len(self.weights)))
        complete, missing = np.zeros((2, self.size, self.size))
        for number, own in enumerate(self._places):
            surprises = np.eye(self.classes)[:-1, [number]] - priors[:-1]
            by_shares = (surprises[:, None] * self._traits).reshape(len(shares), len(self.weights))
            slopes, places = np.vstack([by_tastes[number], by_shares]), np.append(own, shares)
            scores[places] += slopes * probabilities[number]
            if order > 1:
                complete[own[:, None], own] += hessians[number]
                expected = by_shares * (self.weights * priors[number])
                complete[shares[:, None], shares] -= expected @ by_shares.T
                missing[places[:, None], places] += (slopes * weights[number]) @ slopes.T
        missing -= (scores * self.weights) @ scores.T
        return Curvatures(scores, (complete + complete.T) / 2, (missing + missing.T) / 2)
