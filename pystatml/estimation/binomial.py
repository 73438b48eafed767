"""The number of trials of a binomial outcome, which an option gives as a number or a variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.request import Request
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.sample import Sample
from pystatml.syntax.numlist import to_number


class Trials(NamedTuple):
    #: A number, or the full name of a variable.
    text: str

    @staticmethod
    def parse(request: Request, text: str) -> Trials:
        is_number = to_number(text) is not None
        return Trials(text if is_number else variables.varname(request.session, text))

    @property
    def variables(self) -> Sequence[str]:
        return [self.text] if to_number(self.text) is None else []

    def checked(self, request: Request, depvar: str, sample: Sample) -> Floats:
        """For each row, once the successes are known to lie between zero and that."""
        number, y = to_number(self.text), request.column(depvar, sample)
        trials = request.column(self.text, sample) if number is None else np.full(len(y), number)
        if not trials.min() > 0:
            raise StataError(499, f"the number of trials, {self.text}, must be positive")
        if y.min() < 0:
            raise StataError(499, f"{depvar} has negative values")
        if np.any(y > trials):
            hint = "The successes cannot outnumber the trials, which are 1 unless you give them."
            raise StataError(499, f"{depvar} > {self.text} in some cases", hint)
        if np.any(y % 1):
            request.out.line(f"note: {depvar} has noninteger values.")
        return trials
