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


class _AtPoint(NamedTuple):
    """What a search asks for several times at one point. All are classes x persons but `values`."""

    log_priors: Floats
    joint: Floats
    values: Floats  # persons
    posterior: Floats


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
        own = self._own = x.shape[1] - common
        #: Classes x terms: where each class's coefficients stand among the parameters.
        self._places: Integers = np.array([
            np.r_[number * own : (number + 1) * own, classes * own : classes * own + common]
            for number in range(classes)
        ])  # fmt: skip
        first = classes * own + common
        self.size = first + (classes - 1) * traits.shape[1]
        self.share_places = np.arange(first, self.size)
        self._latest: tuple[bytes, _AtPoint] | None = None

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
        return self._at(b).joint

    def posterior(self, b: Floats) -> Floats:
        """Classes x persons."""
        return self._at(b).posterior

    def contributions(self, b: Floats) -> Floats:
        return self._at(b).values

    def _at(self, b: Floats) -> _AtPoint:
        if not self._latest or self._latest[0] != b.tobytes():
            log_priors = self.log_priors(b)
            joint = log_priors + self._logits.values(b[self._places])
            self._latest = b.tobytes(), _AtPoint(log_priors, joint, *log_sum_and_shares(joint))
        return self._latest[1]

    def scores(self, b: Floats) -> Floats:
        return self.curvatures(b, self.posterior(b), order=1).scores.T

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        scores, complete, missing = self.curvatures(b, self.posterior(b))
        return self.value(b), scores @ self.weights, complete + missing

    def curvatures(self, b: Floats, probabilities: Floats, order: int = 2) -> Curvatures:
        """`probabilities` (classes x persons). At `order` 1 only the scores are complete."""
        shares, priors = self.share_places, np.exp(self._at(b).log_priors)
        tastes, weights = b[self._places], self.weights * probabilities
        if order > 1:
            by_tastes, hessians = self._logits.hessians(tastes, weights)
        else:
            by_tastes = self._logits.scores(tastes)
        surprises = np.eye(self.classes)[:, :-1, None] - priors[:-1]
        by_shares = (surprises[:, :, None] * self._traits).reshape(self.classes, len(shares), -1)
        # Classes x (a class's coefficients and the shares') x persons.
        slopes = np.concatenate([by_tastes, by_shares], axis=1)
        weighted, scores = slopes * probabilities[:, None], np.zeros((self.size, len(self.weights)))
        own, common = self._own, self.classes * self._own
        scores[:common], scores[common:] = (
            weighted[:, :own].reshape(common, -1),
            weighted[:, own:].sum(axis=0),
        )
        complete, missing = np.zeros((2, self.size, self.size))
        if order > 1:
            expected = by_shares * (self.weights * priors)[:, None]
            complete[shares[:, None], shares] = -np.sum(expected @ by_shares.mT, axis=0)
            weighted *= self.weights
            for places, hessian, outer in zip(
                self._places, hessians, weighted @ slopes.mT, strict=True
            ):
                complete[places[:, None], places] += hessian
                places = np.append(places, shares)
                missing[places[:, None], places] += outer
            missing -= (scores * self.weights) @ scores.T
        return Curvatures(scores, (complete + complete.T) / 2, (missing + missing.T) / 2)
