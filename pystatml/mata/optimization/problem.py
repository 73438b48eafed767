"""A problem to optimize: its settings, its data, and the call of its evaluator."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pystatml.data.groups import level_codes
from pystatml.data.missing import MISSING
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import reals
from pystatml.mata.routines import routine_at
from pystatml.mata.values import VOID, Cell, Record, Value, packed
from pystatml.numerics.arrays import Column, Floats, Integers

if TYPE_CHECKING:
    from pystatml.mata.optimization.solution import Solution


@dataclass
class Equation:
    name: str
    #: With _cons last, if there is a constant.
    names: list[str]
    #: Rows x names.
    design: Floats
    offset: Floats | None
    #: Its place among all the coefficients, omitted ones too.
    positions: slice

    @cached_property
    def is_scalar(self) -> bool:
        return self.names == ["_cons"] and self.offset is None

    @cached_property
    def covariates(self) -> Floats:
        return self.design[:, :-1] if self.names[-1:] == ["_cons"] else self.design

    def index(self, b: Floats) -> Floats:
        index = self.design @ b[self.positions]
        return index if self.offset is None else index + self.offset


@dataclass
class Data:
    """What moptimize() and ml give their evaluators, in the order of the data."""

    equations: list[Equation]
    depvars: list[Value]
    weights: Floats
    #: The identifiers of panels and of clusters.
    by: Column | None = None
    clusters: Column | None = None
    #: Under method lf: what is added to each equation's index, for its derivatives.
    shift: Floats | None = None

    def rows_for(self, count: int) -> Integers | slice:
        """Where an evaluator's values belong: one in each row, or one in each panel's first."""
        if count == len(self.weights):
            return slice(None)
        for identifiers in (self.by, self.clusters):
            if identifiers is not None and len(starts := panel_starts(identifiers)) == count:
                return starts
        is_plain = self.clusters is None and np.ptp(self.weights) == 0
        if count > len(self.weights) or not is_plain:
            hint = f"The evaluator gave {count:,} values for {len(self.weights):,} observations.\n"
            raise MataError(
                3200, hint=hint + "Name its panels, with group() or moptimize_init_by()."
            )
        return slice(count)


def panel_starts(identifiers: Column) -> Integers:
    return np.sort(np.unique(level_codes(identifiers)[1], return_index=True)[1])


class Method(NamedTuple):
    #: "lf", "d" or "gf"; and how many derivatives the evaluator computes.
    family: str
    order: int
    #: Method lf itself, whose derivatives are taken by shifting the equations.
    takes_indexes: bool


class Given(NamedTuple):
    """What one call of an evaluator returned. Its derivatives are None unless it was asked."""

    values: Floats
    #: A gradient, or scores by equation or by coefficient.
    slopes: Floats | None = None
    hessian: Floats | None = None


@dataclass(eq=False)
class Problem(Record):
    #: "optimize" or "moptimize".
    solver: str
    #: By name, or by name and number; cells for what the evaluator gets by reference.
    settings: dict[Any, Value] = field(default_factory=dict)
    data: Data | None = None
    solution: Solution | None = None
    #: The number of the error that stopped the solver, its text and its return code.
    failure: tuple[int, str, int] = (0, "", 0)
    calls: Counter[int] = field(default_factory=Counter)

    def copy(self) -> Problem:
        return replace(self, settings=self.settings.copy(), calls=self.calls.copy())

    def __getstate__(self) -> dict[str, Any]:
        """A solution holds functions, which cannot be sent to a worker process."""
        return vars(self) | {"solution": None}

    def numbered(self, name: str) -> list[Value]:
        """The settings of one name, from number 1 on; None for those that were not given."""
        numbers = [key[1] for key in self.settings if isinstance(key, tuple) and key[0] == name]
        return [self.settings.get((name, i)) for i in range(1, max(numbers, default=0) + 1)]

    @property
    def method(self) -> Method:
        name = self.settings.get("evaluatortype", "d0" if self.solver == "optimize" else "lf")
        stem = name.removesuffix("debug")
        family = stem.rstrip("012")
        order = 0 if stem != name else int(stem.removeprefix(family) or 0)
        return Method("gf" if family == "v" else family, order, name == "lf")

    def evaluate(self, b: Floats, todo: int) -> Given:
        if "evaluator" not in self.settings:
            raise MataError(3498, "evaluator function not specified")
        self.calls[todo] += 1
        point, method = Cell(packed(b[None].copy())), self.method
        value, slopes, hessian = (Cell(packed(np.full(s, MISSING))) for s in self._shapes(len(b)))
        if self.solver == "optimize":
            count = int(self.settings.get("narguments", len(self.numbered("argument"))))
            extra = [self.settings.get(("argument", i + 1)) or Cell(VOID) for i in range(count)]
            cells = [Cell(float(todo)), point, *extra, value, slopes, hessian]
        elif method.takes_indexes:
            cells = [Cell(self), point, value]
        else:
            cells = [Cell(self), Cell(float(todo)), point, value, slopes, hessian]
        routine_at(self.settings["evaluator"]).call(*cells)
        values = _values(reals(value.value), method)
        if not todo or np.isnan(values).any():
            return Given(values)
        second = _shaped(hessian, "Hessian", len(b), len(b)) if todo == 2 else None
        width = len(self.data.equations) if self.data and method.family == "lf" else len(b)
        return Given(values, _shaped(slopes, "gradient", len(values), width), second)

    def _shapes(self, count: int) -> list[tuple[int, int]]:
        """Those in which the evaluator finds its results, so that it can fill their elements."""
        if self.data and self.method.family == "lf":
            rows = len(self.data.weights)
            slopes = (rows, len(self.data.equations)) if self.method.order else (1, 1)
            return [(rows, 1), slopes, (count, count)]
        return [(1, 1), (1, count), (count, count)]


def _values(given: Floats, method: Method) -> Floats:
    if given.shape[1] != 1 or not len(given) or (method.family == "d" and len(given) != 1):
        wanted = "one number" if method.family == "d" else "a column"
        hint = "The evaluator gave a {} x {} matrix, where its type needs {}."
        raise MataError(3200, hint=hint.format(*given.shape, wanted))
    return given[:, 0]


def _shaped(cell: Cell, what: str, *shape: int) -> Floats:
    if (given := reals(cell.value)).shape != shape:
        hint = "The evaluator's {} is {} x {}; it must be {} x {}."
        raise MataError(3200, hint=hint.format(what, *given.shape, *shape))
    return given
