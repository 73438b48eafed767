"""Follows the commands that sum up many rows or variables: egen, summarize, count and assert."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial, reduce

import numpy as np

from pystatml.autodiff.across_rows import GroupTotal, Sum
from pystatml.autodiff.elementwise import applied, formula
from pystatml.autodiff.expressions import Tracer
from pystatml.autodiff.graph import CannotFollow, Node, Operand, Operation
from pystatml.autodiff.orthants import orthant_probability
from pystatml.autodiff.tracked import tracked_number
from pystatml.commands.data.egen import egen_parts, is_built_in
from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.data.egen.request import Request
from pystatml.commands.data.generate import new_variable
from pystatml.commands.draws.mvnp import draws_of, signs_of
from pystatml.commands.language.confirm import ASSERT
from pystatml.commands.ml.recording.recorder import Recorder
from pystatml.commands.summaries.summarize import COUNT, SUMMARIZE
from pystatml.data.statistics import GroupStatistics
from pystatml.numerics.arrays import Integers
from pystatml.runtime.call import Call
from pystatml.runtime.values import Value
from pystatml.runtime.variables import varlist
from pystatml.syntax.expressions import parse_expression


class _Extreme(Operation):
    """The least or greatest value of each row's group, as something to compare with."""

    def __init__(self, statistic: str, codes: Integers) -> None:
        self.statistic, self.codes, self.size = statistic, codes, len(codes)

    def compute(self, *values: Value) -> Value:
        column = np.full(len(self.codes), values[0])
        groups = GroupStatistics(column, self.codes, int(self.codes.max()) + 1)
        return getattr(groups, self.statistic)[self.codes]


class _Statistics:
    """Of the values that are not missing. `add` sums them, over a group or over all rows."""

    def __init__(self, x: Node, codes: Integers, add: Operation, weights: Operand = 1.0) -> None:
        self.x, self.codes, self.graph = x, codes, x.graph
        self._add, self._weights = partial(x.graph.apply, add), weights

    def total(self, x: Node | None = None) -> Node:
        return self._add(formula(self.graph, "known(w*x)", w=self._weights, x=x or self.x))

    def count(self, x: Node | None = None) -> Node:
        return self.total(applied(self.graph, "isknown", x or self.x))

    def mean(self, x: Node | None = None) -> Node:
        return applied(self.graph, "/", self.total(x), self.count(x))

    def variance(self, count: Node | None = None) -> Node:
        spread = self.mean(formula(self.graph, "(x - m)^2", x=self.x, m=self.mean()))
        return formula(self.graph, "v*n/(n - 1)", v=spread, n=count or self.count())

    def sd(self) -> Node:
        return applied(self.graph, "sqrt", self.variance())

    def extreme(self, statistic: str) -> Node:
        """It moves as the rows that attain it do."""
        found = self.graph.apply(_Extreme(statistic, self.codes), self.x)
        return self.mean(formula(self.graph, "cond(x == m, x, .)", x=self.x, m=found))


_IN_GROUPS: dict[str, Callable[[_Statistics], Node]] = {
    "total": _Statistics.total,
    "count": _Statistics.count,
    "mean": _Statistics.mean,
    "sd": _Statistics.sd,
    "min": partial(_Statistics.extreme, statistic="min"),
    "max": partial(_Statistics.extreme, statistic="max"),
    "pc": lambda group: applied(group.graph, "/", group.x, group.total()),
}
_ACROSS_VARIABLES = ("rowtotal", "rowmean", "rowmin", "rowmax", "rowmiss", "rownonmiss")


def egen(recorder: Recorder, call: Call) -> Iterator[None]:
    parsed, function, argument = egen_parts(call.text)
    if not is_built_in(recorder.session, function):
        yield  # the user's own program is followed line by line
        return
    parsed, name = FUNCTIONS[function].grammar.parse(call.text), new_variable(parsed.main)[1]
    function = FUNCTIONS[function].names.split()[0]
    if recorder.mentions(parsed.options.text("by")):
        raise CannotFollow("its groups depend on the parameters")
    tracer, unrestricted = recorder.rows(), dataclasses.replace(parsed, condition="", range="")
    tracer.select(parsed)
    request = Request(recorder.session, name, argument, unrestricted, call.by)
    if function in _IN_GROUPS:
        node = _in_groups(recorder, tracer, request, function)
    elif function in _ACROSS_VARIABLES:
        node = _across_variables(tracer, request, function)
    elif function == "mvnp":
        node = _mvnp(recorder, tracer, request)
    else:
        raise CannotFollow(f"there is no rule for egen's {function}()")
    yield
    recorder.track_variable(name, tracer.where_selected(node, np.nan))


def _in_groups(recorder: Recorder, selector: Tracer, request: Request, function: str) -> Node:
    tracer, graph, options = recorder.rows(request.by), recorder.graph, request.options
    tracer.selected, tracer.scope.selected = selector.selected, selector.scope.selected
    codes = np.unique(request.groups()[0], return_inverse=True)[1]
    x = tracer.where_selected(tracer.node(request.argument), np.nan)
    group = _Statistics(x, codes, GroupTotal(codes))
    node = _IN_GROUPS[function](group)
    if function == "pc":
        return applied(graph, "*", node, 1.0 if "prop" in options else 100.0)
    if function == "total" and "missing" in options:
        return applied(graph, "cond", group.count(), node, np.nan)
    if function in ("min", "max") and "missing" in options:
        raise CannotFollow(f"there is no rule for egen's {function}() with the option missing")
    return node


def _across_variables(tracer: Tracer, request: Request, function: str) -> Node:
    graph, nodes = tracer.graph, [tracer.variable(name) for name in request.names()]
    if function in ("rowmin", "rowmax"):
        return reduce(partial(applied, graph, function.removeprefix("row")), nodes)
    total, count = (
        reduce(partial(applied, graph, "+"), (applied(graph, part, node) for node in nodes))
        for part in ("known", "isknown")
    )
    formulas = {
        "rowtotal": "cond(n, s, .)" if "missing" in request.options else "s",
        "rowmean": "s/n", "rowmiss": "k - n", "rownonmiss": "n",
    }  # fmt: skip
    return formula(graph, formulas[function], s=total, n=count, k=float(len(nodes)))


def _mvnp(recorder: Recorder, tracer: Tracer, request: Request) -> Node:
    options, count = request.options, recorder.session.data.rows
    if recorder.mentions(options.text("signs")):
        raise CannotFollow("the signs of mvnp() depend on the parameters")
    limits = [tracer.variable(name) for name in request.names()]
    size, chosen = len(limits), tracer.scope.selected
    factor = parse_expression(options.text("chol", f"I({size})"), matrix=True)
    request.rows = chosen
    return orthant_probability(
        recorder.parameters,
        limits,
        recorder.single().matrices.cells(factor),
        np.array(signs_of(request, size) or np.ones((size, count))),
        draws_of(request, size),
        np.arange(count) if chosen is None else np.flatnonzero(chosen),
    )


def summarize(recorder: Recorder, call: Call) -> Iterator[None]:
    session, graph, parsed = recorder.session, recorder.graph, SUMMARIZE.parse(call.text)
    if "detail" in parsed.options:
        raise CannotFollow("there is no rule for percentiles")
    tracer, rows = recorder.rows(call.by), session.data.rows
    x = tracer.variable(varlist(session, parsed.main)[-1])
    weights = tracer.node(parsed.weight.expression) if parsed.weight else graph.node(1.0)
    tracer.select(parsed)
    x = formula(graph, "cond(w, x, ., .)", w=weights, x=tracer.where_selected(x, np.nan))
    codes = np.zeros(rows, dtype=np.int64)
    sample = _Statistics(x, codes, Sum(rows), weights)
    kind = parsed.weight.kind if parsed.weight else ""
    count = (sample if kind == "fweight" else _Statistics(x, codes, Sum(rows))).count()
    variance = sample.variance(count if kind == "aweight" else None)
    nodes = {
        "N": count, "sum_w": sample.count(), "sum": sample.total(), "mean": sample.mean(),
        "min": sample.extreme("min"), "max": sample.extreme("max"),
        "Var": variance, "sd": applied(graph, "sqrt", variance),
    }  # fmt: skip
    yield
    graph.guard(count, bool(session.r["N"]))  # without observations, there are fewer results
    for name, node in nodes.items():
        if isinstance(value := session.r.get(name), float | int):
            session.r[name] = tracked_number(value, node)


def count(recorder: Recorder, call: Call) -> Iterator[None]:
    session = recorder.session
    selected = recorder.rows(call.by).select(COUNT.parse(call.text))
    node = recorder.graph.apply(Sum(session.data.rows), selected or 1.0)
    yield
    assert isinstance(number := session.r["N"], float)
    session.r["N"] = tracked_number(number, node)


def assert_(recorder: Recorder, call: Call) -> Iterator[None]:
    parsed, tracer, graph = ASSERT.parse(call.text), recorder.rows(call.by), recorder.graph
    tracer.select(parsed)
    fails = tracer.where_selected(applied(graph, "!", tracer.node(parsed.main)), 0.0)
    failures, has_failed = graph.apply(Sum(recorder.session.data.rows), fails), True
    try:
        yield
        has_failed = False
    finally:
        graph.guard(failures, has_failed)
