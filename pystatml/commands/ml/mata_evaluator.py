"""Calls an evaluator that is a Mata function, as moptimize() would."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from pystatml.commands.ml.evaluator import Evaluator
from pystatml.commands.ml.workspace import Workspace
from pystatml.mata import workspace as mata
from pystatml.mata.optimization.evaluation import MataEvaluation
from pystatml.mata.optimization.problem import Data, Equation, Problem
from pystatml.mata.values import Pointer, packed
from pystatml.models.evaluation import Answer
from pystatml.numerics.arrays import Column, Floats
from pystatml.output.progress import Progress
from pystatml.runtime.call_stack import Program


class MataEvaluator(Evaluator):
    def __init__(self, workspace: Workspace, progress: Progress) -> None:
        super().__init__(workspace, progress)
        model, method = self.model, self.method
        self._mata = mata.Workspace.of(self.session)
        #: The sample may be sorted by group; the evaluator sees it in the order of the data.
        self._in_data = np.argsort(workspace.rows)
        function = self._mata.require(model.program.removesuffix("()"), self._mata.callers_home)
        settings = {
            "evaluator": Pointer(function),
            "evaluatortype": method.name.removesuffix("debug"),
            "negH": "on" if model.negh else "off",
            "eq_n": float(len(model.equations)),
            "ndepvars": float(len(model.depvars)),
        }
        problem = Problem("moptimize", settings, self._data())
        estimated, order = model.layout.estimated, np.argsort(self._in_data)
        self._evaluation = MataEvaluation(problem, self.specification, estimated, order)

    def _program(self) -> Program:
        return Program(self.model.program, [])

    def _data(self) -> Data:
        model, sample = self.model, self.model.sample

        def identifiers(name: str) -> Column | None:
            return sample.values(name)[self._in_data] if name else None

        columns = (model.request.column(name, sample)[self._in_data] for name in model.depvars)
        return Data(
            list(self._equations()),
            [packed(column[:, None]) for column in columns],
            model.row_weights[self._in_data],
            identifiers(sample.group_name),
            identifiers(model.request.vce.cluster),
        )

    def _equations(self) -> Iterator[Equation]:
        first = 0
        for equation in self.model.equations:
            names = list(equation.design.names)
            design = np.zeros((len(self._in_data), len(names)))
            design[:, equation.is_estimated] = equation.design.matrix[self._in_data]
            offset = None if equation.offset is None else equation.offset[self._in_data]
            yield Equation(equation.name, names, design, offset, slice(first, first + len(names)))
            first += len(names)

    def __call__(self, b: Floats, todo: int = 0, shift: Floats | None = None) -> Answer:
        started, answer = time.perf_counter(), Answer(np.nan, None)
        with self._mata.running():
            answer = self._evaluation(b, todo, shift)
        self._count_call(todo, started)
        return answer
