"""Derivatives from a record, given only while the evaluator itself bears them out."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pystatml.autodiff.graph import TOO_LARGE, CannotFollow, TooCostly
from pystatml.autodiff.record import Record
from pystatml.autodiff.sweeps import Derivatives, differentiated
from pystatml.inference.preconditioning import Axes
from pystatml.models.evaluation import Evaluation
from pystatml.numerics.arrays import Floats

# A start may lie on a kink, or take a branch that no later point takes.
_MOST_FAILURES = 3
# The change of second order that a trial step aims at, as a share of the log likelihood.
_TRIAL_EFFECT = 3e-8
# The share of that change by which the evaluator may differ from the expansion.
_TOLERANCE = 1e-3
# A shorter step leaves less to the third derivatives, and may stay clear of a boundary.
_SHORTENINGS = 1, 8, 64
# No step that numerical derivatives try would show a curvature below this share of the value.
_FLAT = 1e-20
_DISAGREEMENT = "its exact derivatives disagree with numerical ones"


class ExactDerivatives:
    """Each method gives None where numerical derivatives must serve."""

    def __init__(
        self,
        evaluator: Evaluation,
        axes: Axes,
        recorded: Callable[[Floats], Record],
        earlier: Record | None = None,
    ) -> None:
        """`recorded` runs the evaluator at a point, and raises CannotFollow if it has no record.

        An `earlier` record is tried first, and checked as a new one would be.
        """
        self._earlier = earlier
        self.evaluator, self.axes, self._recorded = evaluator, axes, recorded
        #: Why there was no record, the last time that one was wanted.
        self.obstacle: CannotFollow | None = None
        #: Whether any derivatives have come from a record.
        self.was_used = False
        #: Whether the last Hessian was left to numerical derivatives; the rest then follow it.
        self._is_flat = False
        self._record: Record | None = None
        self._failures, self._checked_at = 0, b""
        self._replayed = lru_cache(maxsize=4)(self._replay)
        self._last: tuple[bytes, Derivatives] | None = None

    def value(self, b: Floats) -> float | None:
        if self._last and self._last[0] == b.tobytes():
            return self._last[1].value
        return self._replayed(self._record, b.tobytes()) if self._record else None

    def _replay(self, record: Record, point: bytes) -> float | None:
        return record.value(np.frombuffer(point))

    def gradient(self, b: Floats) -> tuple[float, Floats] | None:
        found = None if self._is_flat else self._at(b, 1)
        self.was_used |= found is not None
        return found and (found.value, found.gradient)

    def along_axes(self, b: Floats) -> tuple[float, Floats, Floats] | None:
        """A flat axis is left to the numerical derivatives, which know how to report it."""
        found = self._at(b, 2)
        if not found or found.hessian is None:
            return None
        size = 1 + np.abs(self.axes.working(b)).max(initial=0)
        curvatures = np.abs(np.diag(found.hessian)) * size**2
        self._is_flat = bool(np.any(curvatures <= _FLAT * self._level(found)))
        if self._is_flat:
            self.obstacle = CannotFollow("it has no curvature in some parameter")
            return None
        self.was_used = True
        return found.value, self._slopes(found), found.hessian

    def scores(self, b: Floats) -> Floats | None:
        """Rows x parameters."""
        found = None if self._is_flat else self._at(b, 1, with_scores=True)
        self.was_used |= found is not None
        return found and found.scores

    def confirm(self, b: Floats) -> bool:
        """At the end of a fit."""
        found = self._at(b, 2) if self.was_used else None
        if found is None or b.tobytes() == self._checked_at or self._agrees(b, found):
            return True
        self.give_up(_DISAGREEMENT)
        return False

    def give_up(self, reason: str) -> None:
        self._fail(CannotFollow(reason))
        self._failures = _MOST_FAILURES

    def _at(self, b: Floats, order: int, with_scores: bool = False) -> Derivatives | None:
        if self._last and self._last[0] == b.tobytes():
            last = self._last[1]
            if (order < 2 or last.hessian is not None) and not with_scores:
                return last
        if self._failures >= _MOST_FAILURES:
            return None
        try:
            found = self._from_record(b, order, with_scores) or self._anew(b, with_scores)
        except CannotFollow as obstacle:
            self._fail(obstacle)
            return None
        except MemoryError:
            self._fail(TooCostly(TOO_LARGE))
            return None
        if not all(part is None or np.isfinite(part).all() for part in found):
            return None
        self.obstacle, self._last = None, (b.tobytes(), found)
        return found

    def _fail(self, obstacle: CannotFollow) -> None:
        self.obstacle, self._record, self._last = obstacle.with_traceback(None), None, None
        self._failures += _MOST_FAILURES if isinstance(obstacle, TooCostly) else 1
        self._replayed.cache_clear()

    def _anew(self, b: Floats, with_scores: bool) -> Derivatives:
        self._replayed.cache_clear()
        self._record, self._earlier = self._earlier, None
        if found := self._checked(b, with_scores):
            return found
        self._record = self._recorded(b)
        if found := self._checked(b, with_scores):
            return found
        raise CannotFollow(_DISAGREEMENT)

    def _checked(self, b: Floats, with_scores: bool) -> Derivatives | None:
        has_slope = self._record is not None and self._record.total.is_smooth
        found = self._from_record(b, 2, with_scores) if has_slope else None
        if not (found and self._agrees(b, found)):
            return None
        self._checked_at = b.tobytes()
        return found

    def _from_record(self, b: Floats, order: int, with_scores: bool) -> Derivatives | None:
        """The gradient and the scores are by the parameters, and the Hessian along the axes."""
        found = self._record and differentiated(self._record, b, order, with_scores)
        if not (self._record and found):
            return None
        root = self._record.parameters.root
        moves = root @ self.axes.directions
        return Derivatives(
            found.value,
            found.gradient @ root,
            None if found.hessian is None else moves.T @ found.hessian @ moves,
            None if found.scores is None else found.scores @ root,
        )

    def _slopes(self, found: Derivatives) -> Floats:
        return found.gradient @ self.axes.directions

    def _level(self, found: Derivatives) -> float:
        """The size of the log likelihood, which may itself be near zero by chance."""
        return abs(found.value) + float(np.linalg.norm(self.evaluator.specification.weights))

    def _agrees(self, b: Floats, found: Derivatives) -> bool:
        """Whether the value, gradient and Hessian foretell what the evaluator gives on either side.

        The step moves all the parameters, each by an unrelated amount, so no error can hide in it.
        """
        assert found.hessian is not None
        level = self._level(found)
        curvatures = np.maximum(np.abs(np.diag(found.hessian)), 1e-4 * level)
        shares = np.arange(1, len(curvatures) + 1) * np.sqrt(0.38) % 1
        step = np.where(shares < 0.5, shares - 1, shares) * np.sqrt(level / curvatures)
        for shortening in _SHORTENINGS:
            length = np.sqrt(_TRIAL_EFFECT) / shortening
            slope, bend = self._slopes(found) @ step, step @ found.hessian @ step
            move = self.axes.directions @ step * length
            gaps = (
                self.evaluator(b + side * move).total
                - (found.value + side * length * slope + length**2 * bend / 2)
                for side in (1, -1)
            )
            if all(abs(gap) <= _TOLERANCE * length**2 * max(level, abs(bend)) for gap in gaps):
                return True
        return False
