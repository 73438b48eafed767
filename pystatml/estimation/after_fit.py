"""The syntax of a command whose options depend on the last fit, such as predict."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator


class AfterFit:
    """`check_after` is also given the estimator of the last fit, or None where it is not known."""

    def __init__(self, check_after: Callable[[str, Estimator | None], object]) -> None:
        self._check_after = check_after

    def check(self, text: str) -> None:
        self._check_after(text, None)

    def after(self, estimator: Estimator | None) -> Callable[[str], object]:
        return lambda text: self._check_after(text, estimator)


def check_prediction(option_text: str, estimator: Estimator | None) -> None:
    """Refuse options of predict that no fit of the estimator takes."""
    errors = []
    for kind in estimator.kinds_of_predictions.values() if estimator else ():
        try:
            kind.parsed_options(option_text)
        except StataError as error:
            errors.append(error)
        else:
            return
    if errors:
        raise errors[0]
