"""Follows the commands that fill variables, and ml's own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from pystatml.autodiff.across_rows import Sum, gathered
from pystatml.autodiff.elementwise import applied, formula
from pystatml.autodiff.expressions import Tracer
from pystatml.autodiff.graph import CannotFollow, Node, Operand, TooCostly
from pystatml.autodiff.recursions import Unknown, solved
from pystatml.autodiff.tracked import Cells, tracked_matrix
from pystatml.commands.data.generate import GENERATE, REPLACE, new_variable
from pystatml.commands.matrices.variables import ACCUM, SCORE, scored_columns
from pystatml.commands.ml.recording.recorder import Recorder
from pystatml.commands.ml.sums import EVAL, SUM
from pystatml.numerics.arrays import Floats
from pystatml.runtime.assignment import MOST_PASSES
from pystatml.runtime.call import Call
from pystatml.runtime.stored_results import existing_matrix
from pystatml.runtime.variables import varname
from pystatml.syntax.grammar import Parsed

# Up to this many passes down the rows cost less than solving the recursion.
_FEW_PASSES = 6
# The interpreter replaces one row by itself, but a record takes a whole column each time.
_MANY_ROWS, _MANY_RANGES = 1000, 100


def generate(recorder: Recorder, call: Call) -> Iterator[None]:
    parsed, tracer = GENERATE.parse(call.text), recorder.rows(call.by)
    with recorder.same_draws(call.text):
        tracer.select(parsed)
        node = tracer.where_selected(tracer.node(parsed.expression), np.nan)
    yield
    recorder.track_variable(new_variable(parsed.main)[1], node)


def replace(recorder: Recorder, call: Call) -> Iterator[None]:
    parsed = REPLACE.parse(call.text)
    name = varname(recorder.session, parsed.main)
    recorder.ranges += bool(parsed.range)
    if recorder.ranges > _MANY_RANGES and recorder.session.data.rows > _MANY_ROWS:
        raise TooCostly("they are quicker for a loop that replaces many rows one by one")
    with recorder.same_draws(call.text):
        node = _replaced(recorder.rows(call.by), name, parsed)
    yield
    recorder.track_variable(name, node, is_new="nopromote" in parsed.options)


def _replaced(tracer: Tracer, name: str, parsed: Parsed) -> Node:
    """If it reads its own rows above, there are as many passes as a value has rows to travel."""
    new, unsettled = tracer.variable(name), None
    for passes in range(1, MOST_PASSES + 1):
        new = _one_pass(tracer, name, parsed, new)
        if not tracer.rows_above:
            return new
        chosen = tracer.scope.selected
        chosen = np.ones(tracer.scope.data.rows, bool) if chosen is None else chosen
        changing = np.append(chosen if unsettled is None else unsettled, False)
        unsettled = chosen & np.any([changing[rows] for rows in tracer.rows_above], axis=0)
        if not unsettled.any():
            return new
        if passes == _FEW_PASSES and (solution := _if_linear(tracer, name, parsed)):
            return solution
    raise CannotFollow(
        f"a value travels down more than {MOST_PASSES} rows, and is not linear in one row above"
    )


def _one_pass(tracer: Tracer, name: str, parsed: Parsed, above: Node) -> Node:
    """The rows above are taken to have the values `above`."""
    tracer.rewritten, tracer.rows_above = (name, above), []
    tracer.select(parsed)
    return tracer.where_selected(tracer.node(parsed.expression), tracer.variable(name))


def _if_linear(tracer: Tracer, name: str, parsed: Parsed) -> Node | None:
    unknown = Node(tracer.graph, Unknown(tracer.scope.data.rows))
    node = _one_pass(tracer, name, parsed, unknown)
    first, *others = tracer.rows_above
    is_one_row = all(np.array_equal(first, rows) for rows in others)
    return solved(node, unknown, first) if is_one_row else None


def matrix_score(recorder: Recorder, text: str) -> Iterator[None]:
    session, parsed, tracer = recorder.session, SCORE.parse(text), recorder.rows()
    b = existing_matrix(session, parsed.expression)
    places, columns = scored_columns(session, b, parsed.options)
    node = _combination(recorder, columns, tracer.matrices.cells_of(b)[0, places])
    name, is_new = parsed.main.split()[-1], "replace" not in parsed.options
    name = name if is_new else varname(session, name)
    tracer.select(parsed)
    node = tracer.where_selected(node, np.nan if is_new else tracer.variable(name))
    yield
    recorder.track_variable(name, node, is_new)


def _combination(recorder: Recorder, columns: Floats, cells: Cells, start: Operand = 0.0) -> Node:
    graph = recorder.graph
    terms = (formula(graph, "x*b", x=x.copy(), b=b) for x, b in zip(columns.T, cells, strict=True))
    return reduce(partial(applied, graph, "+"), terms, graph.node(start))


def matrix_accum(recorder: Recorder, text: str) -> Iterator[None]:
    yield
    session, graph, tracer = recorder.session, recorder.graph, recorder.rows()
    name, _, rest = map(str.strip, text.partition("="))
    parsed, products, count = ACCUM.parse(rest), session.matrices[name], session.data.rows
    if "deviations" in parsed.options or "means" in parsed.options:
        raise CannotFollow("there is no rule for matrix accum with deviations or means()")
    columns = [tracer.node("1" if term.name == "_cons" else term.name) for term in products.cols]
    weights = tracer.node(parsed.weight.expression if parsed.weight else "1")
    is_missing = reduce(
        partial(applied, graph, "|"), (applied(graph, "missing", x) for x in [weights, *columns])
    )
    tracer.select(parsed)
    weights = tracer.where_selected(applied(graph, "cond", is_missing, 0.0, weights), 0.0)
    total = partial(graph.apply, Sum(count))
    if parsed.weight and parsed.weight.kind in ("aweight", "pweight"):
        used = total(applied(graph, "!=", weights, 0.0))
        weights = formula(graph, "w*n/s", w=weights, n=used, s=total(weights))
    cells = np.empty(products.shape, object)
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        terms = formula(graph, "known(w*x*y)", w=weights, x=columns[i], y=columns[j])
        cells[i, j] = cells[j, i] = total(terms)
    session.matrices[name] = tracked_matrix(products, cells)


def mleval(recorder: Recorder, call: Call) -> Iterator[None]:
    workspace, parsed = recorder.workspace, EVAL.parse(call.text)
    yield
    equation = workspace.model.equation(parsed.options.text("eq", "1"))
    vector = existing_matrix(recorder.session, parsed.expression)
    cells = recorder.single().matrices.cells_of(vector)[0, equation.columns]
    if "scalar" in parsed.options:
        recorder.track_scalar(parsed.main, cells.item())
        return
    if list(cells) == recorder.parameters.coefficients[equation.positions]:
        number = [each.name for each in workspace.model.equations].index(equation.name)
        node = _in_present_order(recorder, recorder.parameters.indexes[number])
    else:  # the evaluator has changed the coefficients, or made its own
        columns = np.transpose([workspace.spread(x) for x in equation.design.matrix.T])
        offset = 0.0 if equation.offset is None else workspace.spread(equation.offset)
        node = _combination(recorder, columns, cells, offset)
    if equation.is_scalar and workspace.places is not None:
        in_sample = workspace.spread(np.ones(len(workspace.rows)), 0.0)
        node = applied(recorder.graph, "cond", in_sample, node, np.nan)
    recorder.track_variable(parsed.main, node)


def _in_present_order(recorder: Recorder, index: Node) -> Node:
    then, now = recorder.first_order, recorder.session.data[recorder.workspace.marker].values
    if np.array_equal(then, now):
        return index
    order = np.argsort(then)
    return gathered(index, order[np.searchsorted(then[order], now)], len(then))


def mlsum(recorder: Recorder, call: Call) -> Iterator[None]:
    workspace, parsed, tracer = recorder.workspace, SUM.parse(call.text), recorder.rows()
    terms = tracer.node(parsed.expression)
    tracer.select(parsed)
    weights = 1.0 if "noweight" in parsed.options else workspace.model.row_weights
    total = Sum(recorder.session.data.rows, weights, workspace.places)
    node = recorder.graph.apply(total, tracer.where_selected(terms, 0.0))
    yield
    recorder.track_scalar(parsed.main, node)
