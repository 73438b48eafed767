"""What the followers of commands share while an evaluator is recorded."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from pystatml.autodiff.elementwise import applied
from pystatml.autodiff.expressions import Tracer
from pystatml.autodiff.graph import CannotFollow, Node
from pystatml.autodiff.parameters import Parameters
from pystatml.autodiff.tracked import (
    TrackedNumber,
    TrackedVariable,
    is_tracked,
    tracked_number,
    tracked_variable,
)
from pystatml.commands.ml.workspace import Workspace
from pystatml.data.storage import INTEGER_RANGES
from pystatml.errors import StataError
from pystatml.output.formats import for_macro
from pystatml.runtime.call import By, Call
from pystatml.runtime.expressions import Scope, evaluate_number, is_true
from pystatml.runtime.functions import random_source
from pystatml.runtime.stored_results import STORED_RESULT, stored_result

#: It adds a command to the graph, yields while the interpreter runs it, and marks what it made.
Follower: TypeAlias = Callable[["Recorder", Call], Iterator[None]]

_NAME = re.compile(r"[^\W\d]\w*")
# In a macro, the name of a hidden scalar stands in for a number that depends on the parameters.
_STAND_IN = "__macro"
_STAND_INS = re.compile(rf"\b{_STAND_IN}\d+\b")
_UNLIKELY_DIGITS = ".73190462"
_RAISED = re.compile(rf"\b({_STAND_IN}\d+)\s*\^")
_CALLED = re.compile(r"(\w+)\s*\(")


def obstacle_from(error: StataError) -> CannotFollow:
    if _STAND_IN in str(error):
        return CannotFollow("it needs the digits of a number that depends on the parameters")
    return CannotFollow(f"it meets the error: {error.message}")


class Recorder:
    def __init__(self, workspace: Workspace, parameters: Parameters, allows_floats: bool) -> None:
        self.workspace, self.parameters, self.allows_floats = workspace, parameters, allows_floats
        self.session, self.graph = workspace.session, parameters.graph
        #: The rows of the user's data, in the order in which the evaluator found them.
        self.first_order = self.session.data[workspace.marker].values
        #: How many times `replace` has had an `in`.
        self.ranges = 0
        # Only these can be abbreviated, or stand behind a wildcard.
        self._lasting_variables: set[str] = set()

    def rows(self, by: By | None = None) -> Tracer:
        """For a command that works on all rows."""
        return Tracer(self.graph, Scope(self.session, by))

    def single(self) -> Tracer:
        """For a command in which a variable means its first observation."""
        return Tracer(self.graph, Scope(self.session, row=0))

    def mentions(self, text: str) -> bool:
        """Whether the text names anything that depends on the parameters."""
        results = (stored_result(self.session, *pair) for pair in STORED_RESULT.findall(text))
        return any(map(self._is_tracked, _NAME.findall(text))) or any(map(is_tracked, results))

    def _is_tracked(self, word: str) -> bool:
        session = self.session
        holders = session.data.variables, session.scalars, session.matrices
        if found := [holder[word] for holder in holders if word in holder]:
            return any(map(is_tracked, found))
        return any(name.startswith(word) for name in self._lasting_variables)

    @contextmanager
    def same_draws(self, text: str) -> Iterator[None]:
        """The interpreter is to draw the random numbers that the record is given here."""
        state = self.session.random.state if any(map(random_source, _CALLED.findall(text))) else ""
        yield
        if state:
            self.session.random.state = state

    def tracked_variables(self) -> set[str]:
        variables = self.session.data.variables.items()
        return {name for name, variable in variables if isinstance(variable, TrackedVariable)}

    # Marking results

    def track_variable(self, name: str, node: Node, is_new: bool = True) -> None:
        """A new variable's type cuts its values to fit; `replace` widens an integer type."""
        variables = self.session.data.variables
        if node.constant is None:
            node = self._as_stored(node, variables[name].kind, is_new)
            if not name.startswith("__"):
                self._lasting_variables.add(name)
        variables[name] = tracked_variable(variables[name], node)

    def _as_stored(self, node: Node, kind: str, is_new: bool) -> Node:
        if kind in INTEGER_RANGES and is_new:
            whole = applied(self.graph, "int", node)
            fits = applied(self.graph, "inrange", whole, *map(float, INTEGER_RANGES[kind]))
            return applied(self.graph, "cond", fits, whole, float("nan"))
        if kind != "double" and node.is_smooth and not (kind == "float" and self.allows_floats):
            raise CannotFollow("it rounds part of the likelihood to a float")
        return applied(self.graph, "float", node) if kind == "float" else node

    def track_scalar(self, name: str, node: Node) -> None:
        self.session.scalars[name] = tracked_number(float(self.session.scalars[name]), node)

    # Conditions and macros

    def decide(self, condition: str) -> bool:
        """The truth of a condition, on which the record then rests."""
        condition = self.spelled_out(condition)
        holds = is_true(self.session, condition)
        if self.mentions(condition):
            self.graph.guard(self.single().node(condition), holds)
        return holds

    def macro_text(self, expression: str) -> str:
        """What a macro holds for an expression; nothing if that is free of the parameters."""
        if not (node := self.single().followed(expression)):
            return ""
        value = evaluate_number(self.session, expression)
        if not node.is_smooth:  # a count, say, which may go on to set the length of a loop
            self.graph.guard(applied(self.graph, "==", node, value), True)
            return for_macro(value)
        self.session.scalars[name := f"{_STAND_IN}{node.number}"] = tracked_number(value, node)
        return name

    @contextmanager
    def digits_for_stand_ins(self) -> Iterator[None]:
        """`syntax` wants a number in a real option. Each stand-in passes as a made-up one."""
        macros = self.session.locals
        names = dict.fromkeys(_STAND_INS.findall(macros.get("0", "")))
        digits = {name: f"{_UNLIKELY_DIGITS}{place:03}7" for place, name in enumerate(names)}
        if digits:
            macros["0"] = _STAND_INS.sub(lambda found: digits[found[0]], macros["0"])
        try:
            yield
        finally:
            for name, number in digits.items():
                for macro in [macro for macro, text in macros.items() if number in text]:
                    macros[macro] = macros[macro].replace(number, name)

    def spelled_out(self, text: str) -> str:
        """A negative number from a macro is a minus and a number, so its square is negative."""

        def raised(found: re.Match[str]) -> str:
            number = self.session.scalars[found[1]]
            assert isinstance(number, TrackedNumber)
            self.graph.guard(applied(self.graph, "<", number.node, 0.0), number < 0)
            return f"-(-{found[1]})^" if number < 0 else f"({found[1]})^"

        return _RAISED.sub(raised, text) if _STAND_IN in text else text
