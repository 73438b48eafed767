"""For margins and predictnl: the statistics of a user's own program, which e(predict) names."""

from __future__ import annotations

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import unsupported
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import LinearPredictions, Prediction
from pystatml.estimation.prediction.statistic import Point, Statistic, by_coefficients
from pystatml.numerics.arrays import Floats
from pystatml.runtime.call_stack import Program
from pystatml.runtime.interpreter import call_program
from pystatml.runtime.session import Session
from pystatml.syntax.options import parse_options


class ProgramPredictions(LinearPredictions):
    for_margins = "program xb"

    def __init__(self, session: Session, program: Program) -> None:
        super().__init__(session.e)
        self.session = session
        self.program = program

    def margins_defaults(self) -> list[str]:
        return [""]

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        if "xb" in parse_options(option_text, "xb *"):
            return super().chosen(option_text, data)

        def values(at: Point) -> Floats:
            made = self._run(_data_of(at.covariates), at.b, option_text)
            return made.values[at.covariates.rows, None]

        label = self._run(data.copy(), self.e.b, option_text).label or "Prediction"
        statistic = Statistic(label, values, lambda at: by_coefficients(values, at, self.e))
        options = parse_options("", "")
        return Prediction(self, "program", True, options, statistic, 0, self.equations)

    def _run(self, data: Dataset, b: Floats, option_text: str) -> Variable:
        session = self.session
        before = session.data, session.e, session.r
        session.data, session.e = data, self.e.copy()
        session.e.update(b=self.e.matrix("b").with_values(b[None]))
        session.enter()
        try:
            name = session.temporary_name()
            with session.out.muted():
                call_program(session, self.program, f"double {name}, {option_text}")
            return session.data[name]
        finally:
            session.leave()
            session.data, session.e, session.r = before


def _data_of(covariates: Covariates) -> Dataset:
    """A program reads variables, so it cannot be given a lag, or a share of a factor's level."""
    for part, column in covariates.replaced.items():
        if part.shift or (part.level is not None and not np.isin(column, (0, 1)).all()):
            what = f"setting {part.name} to such a value for a program's prediction"
            raise unsupported(what, "Write the statistic in expression(), with xb().")
    return covariates.data.copy()
