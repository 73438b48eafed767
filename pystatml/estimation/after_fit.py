"""The syntax of a command whose options depend on the last fit, such as predict."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.estimation.estimator import Estimator


class AfterFit:
    """`check_after` is also given the estimator of the last fit, or None where it is not known."""

    def __init__(self, check_after: Callable[[str, Estimator | None], object]) -> None:
        self._check_after = check_after

    def check(self, text: str) -> None:
        self._check_after(text, None)

    def after(self, estimator: Estimator | None) -> Callable[[str], object]:
        return lambda text: self._check_after(text, estimator)
