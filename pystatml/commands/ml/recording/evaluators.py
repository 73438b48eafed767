"""The record of one call of an evaluator."""

from __future__ import annotations

import numpy as np

from pystatml.autodiff.across_rows import Sum
from pystatml.autodiff.elementwise import applied
from pystatml.autodiff.expressions import Tracer
from pystatml.autodiff.graph import Node, TooCostly
from pystatml.autodiff.parameters import Parameters
from pystatml.autodiff.record import Contributions, Record
from pystatml.autodiff.tracked import TrackedNumber, tracked_matrix, tracked_variable
from pystatml.commands.ml.evaluator import Evaluator
from pystatml.commands.ml.expression_evaluator import ExpressionEvaluator
from pystatml.commands.ml.recording.memory import require_no_memory
from pystatml.commands.ml.recording.recorder import Recorder, obstacle_from
from pystatml.commands.ml.recording.watching import watched
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.inference.preconditioning import Axes
from pystatml.models.evaluation import Answer
from pystatml.numerics.arrays import Floats
from pystatml.runtime.expressions import Scope

# A record of up to this many steps is never slower than numerical derivatives by much.
_FEW_STEPS = 2000


def recorded(evaluator: Evaluator, axes: Axes, b: Floats, allows_floats: bool = False) -> Record:
    """Rounding to floats is followed for values alone: it would spoil the check of derivatives."""
    workspace, is_scalar = evaluator.workspace, [eq.is_scalar for eq in evaluator.model.equations]
    parameters = Parameters(
        evaluator, axes, is_scalar, evaluator.session.data.rows, workspace.places
    )
    recorder = Recorder(workspace, parameters, allows_floats)
    evaluator.before_call = lambda: _track_arguments(recorder, evaluator)
    try:
        with watched(recorder) as watcher:
            record = _record_of(recorder, evaluator, evaluator(b))
        require_no_memory(watcher.statements.values())
    except StataError as error:
        obstacle = obstacle_from(error)
        obstacle.line = error.places[0].removeprefix("at ") if error.places else watcher.line
        raise obstacle from None
    finally:
        evaluator.before_call = None
    # Numerical derivatives run each command about once for each pair of parameters.
    if len(record.steps) > _FEW_STEPS + watcher.count * len(b) ** 2:
        raise TooCostly("numerical derivatives are quicker than its record")
    return record


def _track_arguments(recorder: Recorder, evaluator: Evaluator) -> None:
    parameters, matrices = recorder.parameters, recorder.session.matrices
    if evaluator.method.takes_indexes:
        for name, index in zip(evaluator.by_equation, parameters.indexes, strict=True):
            recorder.track_variable(name, index)
        return
    vector = matrices[evaluator.vector]
    cells = recorder.single().matrices.cells_of(vector)
    cells[0, evaluator.model.layout.estimated] = parameters.coefficients
    matrices[evaluator.vector] = tracked_matrix(vector, cells)


def _record_of(recorder: Recorder, evaluator: Evaluator, answer: Answer) -> Record:
    session, graph, workspace = recorder.session, recorder.graph, recorder.workspace
    if answer.rows is None:
        lnf = session.scalars.get(evaluator.lnf)
        node = lnf.node if isinstance(lnf, TrackedNumber) else graph.node(answer.total)
        return Record(recorder.parameters, node)
    rows: Node = recorder.rows().variable(evaluator.lnf)
    # Under gf0, each group may have its value in just one of its rows.
    is_blank = np.isnan(evaluator.column(evaluator.lnf)) & ~np.isnan(answer.rows)
    if is_blank.any():
        rows = applied(graph, "cond", workspace.spread(is_blank.astype(float), 0.0), 0.0, rows)
    count, places = session.data.rows, workspace.places
    total = graph.apply(Sum(count, evaluator.model.row_weights, places), rows)
    return Record(recorder.parameters, total, Contributions(rows, count, places))


def recorded_expression(evaluator: ExpressionEvaluator, axes: Axes, text: str) -> Record:
    """For mlexp."""
    scope, equations = Scope(evaluator.session), evaluator.equations
    count = scope.data.rows
    places = None if np.array_equal(evaluator.rows, np.arange(count)) else evaluator.rows
    is_scalar = [equation.is_scalar for equation in equations.values()]
    parameters, blank = Parameters(evaluator, axes, is_scalar, count, places), np.empty(count)
    scope.variables = scope.variables | {
        symbol: tracked_variable(Variable(blank, "double"), index)
        for symbol, index in zip(equations, parameters.indexes, strict=True)
    }
    rows = Tracer(parameters.graph, scope).node(text)
    total = parameters.graph.apply(Sum(count, evaluator.specification.weights, places), rows)
    return Record(parameters, total, Contributions(rows, count, places))
