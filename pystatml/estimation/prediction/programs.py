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

_ROUNDED = """\
note: {} stores its prediction as a float, whose rounding spoils effects and
      standard errors. Let it generate the type that it is given, `typlist'."""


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

        trial = self._run(data.copy(), self.e.b, option_text)
        statistic = Statistic(
            trial.label or "Prediction",
            values,
            lambda at: by_coefficients(values, at, self.e),
            note=_ROUNDED.format(self.program.name) if trial.kind == "float" else "",
        )
        options = parse_options("", "")
        return Prediction(self, "program", True, options, statistic, 0, self.equations)

    def _run(self, data: Dataset, b: Floats, option_text: str) -> Variable:
        session = self.session
        before = session.data, session.e, session.r, session.settings.type
        # What the program generates without a type is differenced too, which float cannot bear.
        session.data, session.e, session.settings.type = data, self.e.copy(), "double"
        session.e.update(b=self.e.matrix("b").with_values(b[None]))
        session.enter()
        try:
            name = session.temporary_name()
            with session.out.muted():
                call_program(session, self.program, f"double {name}, {option_text}")
            return session.data[name]
        finally:
            session.leave()
            session.data, session.e, session.r, session.settings.type = before


def _data_of(covariates: Covariates) -> Dataset:
    """A program reads variables, so it cannot be given a lag, or a share of a factor's level."""
    for part, column in covariates.replaced.items():
        if part.shift or (part.level is not None and not np.isin(column, (0, 1)).all()):
            what = f"setting {part.name} to such a value for a program's prediction"
            raise unsupported(what, "Write the statistic in expression(), with xb().")
    return covariates.data.copy()
