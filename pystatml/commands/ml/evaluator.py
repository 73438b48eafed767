"""Calls the user's program, and collects what it computed."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pystatml.commands.ml.state import State
from pystatml.commands.ml.workspace import Workspace
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix, Name
from pystatml.data.missing import BY_NAME
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error
from pystatml.inference.differences.calibrated import (
    DOUBLE_PRECISION,
)
from pystatml.models.evaluation import Answer
from pystatml.models.evaluators import ByCoefficient, ByEquation, UserLikelihood
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import plural
from pystatml.output.progress import Progress
from pystatml.runtime.call_stack import Program
from pystatml.runtime.interpreter import call_program, find_program
from pystatml.syntax.statements import Statement

if TYPE_CHECKING:
    from pystatml.autodiff.replayed import ReplayedValues

#: What results hold before the call, so that "never set" can be told from "set to missing".
UNSET = BY_NAME[".u"]

_OUTCOME = re.compile(r"\$\{?ML_y(\d+)")


class Evaluator:
    def __init__(self, workspace: Workspace, progress: Progress) -> None:
        self.workspace = workspace
        self.progress = progress
        self.session = session = workspace.session
        self.model = model = workspace.model
        self.method = model.method
        self.specification = model.specification()
        self.program = self._program()
        #: Whether variables that the program makes without naming a type are doubles.
        self.promotes_floats = False
        #: For those who watch the program: called once its arguments are ready.
        self.before_call: Callable[[], None] | None = None
        #: Where the search for a start took its values from, with the record that it made.
        self.searched: ReplayedValues | None = None
        self._state = session.state(State)
        self.lnf, self.vector, self._gradient, self._hessian = self._names(4)
        #: The equations' values under lf, and their scores otherwise.
        self.by_equation = self._names(len(model.equations))
        self._columns = np.flatnonzero(model.layout.estimated)
        self._coefficient_names = (Name("", "r1"),), tuple(model.layout.names)
        self._indexed: tuple[bytes, list[Floats]] = b"", []

    def _program(self) -> Program:
        name = self.model.program
        if not (program := find_program(self.session, name)):
            hint = f"Define it with program {name}, or put {name}.ado in reach."
            raise StataError(199, f"evaluator {name} not found", hint)
        return program

    @property
    def is_traced(self) -> bool:
        return self.session.settings.trace or self._state.is_tracing

    def _names(self, count: int) -> list[str]:
        return [self.session.temporary_name() for _ in range(count)]

    def __call__(self, b: Floats, todo: int = 0, shift: Floats | None = None) -> Answer:
        """`shift` is added to the equations' values, in all rows alike or, under lf, by row."""
        if self.method.takes_indexes:
            self._put_indexes(b, shift)
        else:
            self._put_coefficients(b if shift is None else b + shift @ self._units)
        self._clear_results()
        if self.before_call:
            self.before_call()
        self._run(todo)
        if self.method.gives_total:
            answer = Answer(self._total(), None)
        else:
            rows = self._row_values()
            answer = Answer(float(np.sum(self.model.row_weights * rows)), rows)
        return self._with_derivatives(answer, todo) if todo else answer

    # Before the call

    def indexes(self, b: Floats) -> list[Floats]:
        """The equations' values in the sample; those of the last point are kept."""
        if self._indexed[0] != b.tobytes():
            self._indexed = b.tobytes(), [eq.index(b[eq.positions]) for eq in self.model.equations]
        return self._indexed[1]

    @cached_property
    def _units(self) -> Floats:
        units = np.zeros((len(self.model.equations), len(self._columns)))
        for row, equation in zip(units, self.model.equations, strict=True):
            row[equation.positions] = equation.unit
        return units

    def _put_indexes(self, b: Floats, shift: Floats | None) -> None:
        for place, index in enumerate(self.indexes(b)):
            if shift is not None and shift[place].any():
                index = index + shift[place]
            # Evaluators read a constant from the first row, which may be outside the sample.
            elsewhere = index[0] if self.model.equations[place].is_scalar else np.nan
            column = self.workspace.spread(index, elsewhere)
            self.session.data.put(self.by_equation[place], Variable(column, "double"))

    def _put_coefficients(self, b: Floats) -> None:
        values = np.zeros((1, len(self.model.layout.names)))
        values[0, self._columns] = b
        self.session.set_matrix(self.vector, Matrix(values, *self._coefficient_names))

    def _clear_results(self) -> None:
        session, self.workspace.missing_terms = self.session, None
        if self.method.gives_total:
            session.set_scalar(self.lnf, UNSET)
        blank = [] if self.method.gives_total else [self.lnf]
        if self.method.order:
            blank += self.by_equation
            session.matrices.pop(self._gradient, None)
            session.matrices.pop(self._hessian, None)
        if blank:
            unset = Variable(np.full(session.data.rows, UNSET), "double")
            for name in blank:
                session.data.put(name, unset)

    def _arguments(self, todo: int) -> list[str]:
        if self.method.takes_indexes:
            return [self.lnf, *self.by_equation]
        first = [str(todo), self.vector, self.lnf]
        if self.method.gives_total:
            scores = [] if "noscvars" in self.model.options else self.by_equation
            return [*first, self._gradient, self._hessian, *scores]
        return [*first, *self.by_equation, self._hessian]

    # The call

    def _run(self, todo: int) -> None:
        settings, state, started = self.session.settings, self._state, time.perf_counter()
        before = settings.trace, settings.type
        settings.trace |= state.is_tracing
        settings.type = "double" if self.promotes_floats else settings.type
        try:
            call_program(self.session, self.program, " ".join(self._arguments(todo)))
        except StataError as error:
            error.hint = "\n".join(filter(None, [error.hint, self.misfit()]))
            raise
        finally:
            settings.trace, settings.type = before
        self._count_call(todo, started)

    def _count_call(self, todo: int, started: float) -> None:
        if (state := self._state).calls is not None:
            state.calls[todo] += 1
            state.seconds[todo] = state.seconds.get(todo, 0) + time.perf_counter() - started
        self.progress.advance()

    def misfit(self) -> str:
        """Says so if the program was written for another method or model."""
        return self._wrong_arguments() or self._absent_outcome()

    def _absent_outcome(self) -> str:
        text = " ".join(_lines(self.program.body))
        used, count = max(map(int, _OUTCOME.findall(text)), default=0), len(self.model.depvars)
        if used <= count:
            return ""
        return (
            f"{self.program.name} uses $ML_y{used}, but the model has "
            f"{plural(count, 'dependent variable')}.\nThey stand before the = of an equation."
        )

    def _wrong_arguments(self) -> str:
        lines = (statement.text.split() for statement in self.program.body)
        taken = next((words[1:] for words in lines if words[:1] == ["args"]), [])
        if not taken or any(not word.isidentifier() for word in taken):
            return ""
        lead = f"{self.program.name} begins with args {' '.join(taken)}, but"
        count = len(self.by_equation)
        if not self.method.takes_indexes:
            is_for_lf = len(taken) < 3 or taken[0].startswith("ln")
            return f"{lead} method {self.method.name} passes todo b lnf." if is_for_lf else ""
        if taken[0] == "todo":
            return f"{lead} method lf passes lnf and the equations."
        if len(taken) > count + 1:
            return f"{lead} the model has {plural(count, 'equation')}."
        return ""

    # After the call

    def _total(self) -> float:
        total = self.session.scalars.get(self.lnf, np.nan)
        return total if isinstance(total, float) else np.nan

    def column(self, name: str) -> Floats:
        if name not in self.session.data:
            hint = "Fill the variables that it is given with replace, and do not drop them."
            raise StataError(111, f"{self.program.name} dropped one of its arguments", hint)
        return self.workspace.gather(self.session.data.numbers(name))

    def _row_values(self) -> Floats:
        values = self.column(self.lnf)
        if self._group_codes is None:
            return values
        is_given = ~np.isnan(values)
        is_one_each = np.all(np.bincount(self._group_codes, is_given) == 1)
        return np.where(is_given, values, 0.0) if is_one_each and values[is_given].any() else values

    @cached_property
    def _group_codes(self) -> Integers | None:
        """Under gf0, each group may have its value in just one of its rows."""
        sample = self.model.sample
        name = sample.group_name or self.model.request.vce.cluster
        return level_codes(sample.values(name))[1] if name and self.method.family == "gf" else None

    def _with_derivatives(self, answer: Answer, todo: int) -> Answer:
        count = len(self._columns)
        if not np.isfinite(answer.total):
            scores = np.full((len(self.by_equation), len(self.workspace.rows)), np.nan)
            gradient, hessian = np.full(count, np.nan), np.full((count, count), np.nan)
            return answer._replace(scores=scores, gradient=gradient, hessian=hessian)
        given = self._scores()
        if self.method.gives_total:
            gradient = self._matrix(self._gradient, "gradient", [0])[0]
        elif given is None:
            raise self._not_computed("a score variable for each equation")
        else:
            gradient = self.specification.summed(given)
        answer = answer._replace(scores=given, gradient=gradient)
        if todo < 2:
            return answer
        hessian = self._matrix(self._hessian, "Hessian", self._columns.tolist())
        return answer._replace(hessian=(hessian + hessian.T) / (-2 if self.model.negh else 2))

    def _scores(self) -> Floats | None:
        scores = np.array([self.column(name) for name in self.by_equation])
        if np.isnan(scores).all(axis=1).any():
            return None
        for row, equation in zip(scores, self.model.equations, strict=True):
            if equation.offset is not None:
                row[np.isnan(equation.offset)] = 0
        return scores

    def _matrix(self, name: str, what: str, rows: list[int]) -> Floats:
        if name not in self.session.matrices:
            raise self._not_computed(f"the {what}")
        values, count = self.session.matrices[name].values, len(self.model.layout.names)
        wanted = 1 if what == "gradient" else count, count
        if values.shape != wanted:
            sizes = ["{} x {}".format(*shape) for shape in (values.shape, wanted)]
            raise conformability_error(
                f"The {what} of {self.program.name} is {sizes[0]}; it must be {sizes[1]}."
            )
        return values[rows][:, self._columns]

    def _not_computed(self, what: str) -> StataError:
        hint = f"Method {self.method.name} needs it; {self.method.family}0 does not."
        return StataError(504, f"{self.program.name} did not compute {what}", hint)


def _lines(statements: list[Statement]) -> Iterator[str]:
    for statement in statements:
        yield statement.text
        yield from _lines(statement.body or [])


def likelihood_of(
    evaluator: Evaluator, order: int, precision: float = DOUBLE_PRECISION
) -> UserLikelihood[Evaluator]:
    model = evaluator.model
    # An evaluator that is given the coefficients is moved through the equations' constants.
    has_constants = all(equation.design.has_constant for equation in model.equations)
    is_linear = model.method.takes_indexes or (model.method.family == "lf" and has_constants)
    if is_linear:
        return ByEquation(evaluator, order, precision)
    return ByCoefficient(evaluator, order, precision)
