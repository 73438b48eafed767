"""Values from a record, for the search for a start, which needs many and no derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from pystatml.autodiff.graph import CannotFollow
from pystatml.autodiff.record import Record
from pystatml.numerics.arrays import Floats

# Of the feasible points, the first are often zeros, where an evaluator may take a special path.
_RECORDED_AT = 3
_AGREEMENTS_NEEDED = 2


class ReplayedValues:
    """The evaluator itself answers until a record has agreed with it at other points."""

    def __init__(
        self, evaluated: Callable[[Floats], float], recorded: Callable[[Floats], Record]
    ) -> None:
        self._evaluated, self._recorded = evaluated, recorded
        self.record: Record | None = None
        self._feasible = self._agreements = 0

    def __call__(self, b: Floats) -> float:
        replayed = self._replayed(b)
        if replayed is not None and self._agreements >= _AGREEMENTS_NEEDED:
            return replayed
        value = self._evaluated(b)
        if not math.isfinite(value):
            return value
        self._feasible += 1
        if self._feasible == _RECORDED_AT:
            with suppress(CannotFollow, MemoryError):
                self.record = self._recorded(b)
        elif replayed is not None and math.isclose(replayed, value, rel_tol=1e-13):
            self._agreements += 1
        elif replayed is not None:
            self.record = None
        return value

    def _replayed(self, b: Floats) -> float | None:
        with suppress(MemoryError):
            return self.record.value(b) if self.record else None
        self.record = None
        return None
