"""From the settings of moptimize() to its data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import terms
from pystatml.inference.collinearity import independent_columns
from pystatml.mata.errors import MataError
from pystatml.mata.library.data import selection, variable_names
from pystatml.mata.library.registry import flattened, reals, strings
from pystatml.mata.optimization.problem import Data, Equation, Problem
from pystatml.mata.values import Value, as_array, is_real, packed
from pystatml.numerics.arrays import Column, Floats, Integers

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

_EQUATION_SETTINGS = ("eq_indepvars", "eq_cons", "eq_offset", "eq_exposure", "eq_name", "eq_coefs")
_ALL_ROWS = np.full((1, 1), np.nan)


def equation_count(problem: Problem) -> int:
    given = max(len(problem.numbered(name)) for name in _EQUATION_SETTINGS)
    return max(given, int(problem.settings.get("eq_n", 1)))


def marked_rows(workspace: Workspace, problem: Problem) -> Integers:
    """Those of Stata's data that the problem's variables are read in."""
    return selection(workspace, _ALL_ROWS, "", problem.settings.get("touse", ""))[0]


class _Reader:
    """A setting is a matrix, or the names of Stata's variables."""

    def __init__(self, workspace: Workspace, problem: Problem) -> None:
        self._workspace = workspace
        self._problem = problem
        self._rows = marked_rows(workspace, problem)
        self.heights: set[int] = set()

    def named(self, key: object) -> tuple[Column, list[str]] | None:
        given = self._problem.settings.get(key)
        if given is None or not as_array(given).size:
            return None
        if is_real(given):
            values, names = as_array(given), [f"x{i + 1}" for i in range(as_array(given).shape[1])]
        elif names := variable_names(self._workspace.session, given, self._rows):
            data = self._workspace.session.data
            is_text = all(name in data and data[name].is_string for name in names)
            values = self._workspace.columns.read(self._rows, names, is_text)
        else:
            return None
        self.heights.add(len(values))
        return values, names

    def column(self, key: object) -> Column | None:
        return None if (found := self.named(key)) is None else flattened(found[0])

    def depvar(self, number: int) -> Value:
        found = self.named(("depvar", number))
        return packed(found[0]) if found else np.empty((0, 0))


def panels_of(workspace: Workspace, problem: Problem) -> Column | None:
    return _Reader(workspace, problem).column("by")


def data_of(workspace: Workspace, problem: Problem) -> Data:
    read, numbers = _Reader(workspace, problem), range(1, equation_count(problem) + 1)
    depvars = [read.depvar(i + 1) for i in range(len(problem.numbered("depvar")))]
    covariates = [read.named(("eq_indepvars", number)) for number in numbers]
    offsets = [_offset(read, number) for number in numbers]
    weights, by, clusters = map(read.column, ("weight", "by", "cluster"))
    if len(read.heights) > 1:
        raise MataError(3200, hint="The variables of the problem differ in their numbers of rows.")
    rows = max(read.heights, default=1)
    equations: list[Equation] = []
    for number, found, offset in zip(numbers, covariates, offsets, strict=True):
        design, names = _design(problem, number, *(found or (np.empty((rows, 0)), [])))
        first = equations[-1].positions.stop if equations else 0
        name = problem.settings.get(("eq_name", number), f"eq{number}")
        equations.append(Equation(name, names, design, offset, slice(first, first + len(names))))
    weights = np.ones(rows) if weights is None else weights
    if problem.settings.get("weighttype") == "aweight":
        weights = weights / weights.mean()
    return Data(equations, depvars, weights, by, clusters)


def _offset(read: _Reader, number: int) -> Floats | None:
    offset, exposure = read.column(("eq_offset", number)), read.column(("eq_exposure", number))
    return offset if exposure is None else np.log(exposure) + (0 if offset is None else offset)


def _design(
    problem: Problem, number: int, values: Floats, names: list[str]
) -> tuple[Floats, list[str]]:
    """Collinear columns stay, marked as omitted."""
    if (given := problem.settings.get(("eq_colnames", number))) is not None:
        if len(chosen := flattened(strings(given)).tolist()) != len(names):
            raise MataError(3200, hint=f"Equation {number} needs a name for each of its variables.")
        names = chosen
    has_constant = problem.settings.get(("eq_cons", number), "on") == "on"
    if np.isnan(reals(values)).any():
        hint = f"Equation {number} has missing values. Mark the sample with moptimize_init_touse()."
        raise MataError(3351, hint=hint)
    used = [place for place, name in enumerate(names) if terms.is_estimated(name)]
    is_kept = independent_columns(values[:, used], has_constant) if used else np.ones(0, bool)
    omitted = {place for place, kept in zip(used, is_kept, strict=True) if not kept}
    names = [terms.marked_omitted(name) if i in omitted else name for i, name in enumerate(names)]
    if has_constant:
        return np.column_stack([values, np.ones(len(values))]), [*names, "_cons"]
    return values, names


def starting_values(problem: Problem, data: Data) -> Floats:
    b = np.zeros(data.equations[-1].positions.stop)
    for number, equation in enumerate(data.equations, 1):
        if (given := problem.settings.get(("eq_coefs", number))) is not None:
            if as_array(given).size != len(equation.names):
                hint = f"Equation {number} has {len(equation.names)} coefficients to start."
                raise MataError(3200, hint=hint)
            b[equation.positions] = flattened(reals(given))
    return b
