"""ghk() and ghkfast(): multivariate normal probabilities by simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.library.draws import MOST_HALTON_DIMENSIONS, generalized_halton, halton
from pystatml.mata.library.registry import as_value, builtin, count, flattened, reals, text
from pystatml.mata.library.shapes import from_triangle, symmetric_from_lower
from pystatml.mata.values import Cell, Record, Value, require_room
from pystatml.numerics import ghk
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.cholesky import cholesky_or_nan
from pystatml.numerics.points import first_primes

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

_METHODS = ("halton", "hammersley", "ghalton", "random")


@dataclass(eq=False)
class _Simulator(Record):
    npts: int
    method: str = "halton"
    start: int = 1
    pivot: int = 1
    antithetics: int = 0
    #: For ghkfast(): cases x dimensions x points.
    uniforms: Floats | None = None

    def copy(self) -> _Simulator:
        return replace(self)

    def drawn(self, workspace: Workspace, cases: int, dimensions: int) -> Floats:
        """Each case takes the next points of the sequence."""
        total, stream = cases * self.npts, workspace.session.random
        if not (total and 1 <= dimensions <= MOST_HALTON_DIMENSIONS and self.method in _METHODS):
            raise MataError(3300)
        require_room(total, dimensions)
        if self.method == "random":
            points = stream.uniforms(total * dimensions).reshape(total, dimensions)
        elif self.method == "ghalton":
            starts = zip(first_primes(dimensions), stream.uniforms(dimensions), strict=True)
            points = np.hstack([generalized_halton(total, *start) for start in starts])
        else:
            points = halton(total, dimensions, self.start, self.method == "hammersley")
            if self.method == "hammersley":
                points[:, 0] = np.tile((np.arange(self.npts) + 0.5) / self.npts, cases)
        return points.reshape(cases, self.npts, dimensions).transpose(0, 2, 1)


def _simulator(given: Value) -> _Simulator:
    if not isinstance(given, _Simulator):
        raise MataError(3259, hint="It must come from ghk_init() or ghkfast_init().")
    return given


def _option(name: str, given: Value, value: Value = None) -> Value:
    if value is None:
        return getattr(_simulator(given), name)
    if name == "method" and text(value) not in _METHODS:
        raise MataError(3300)
    setattr(_simulator(given), name, value if name == "method" else count(value))
    return None


builtin("ghk_init", "i")(_Simulator)
builtin("ghk_query_npts ghkfast_query_npts", "x")(partial(_option, "npts"))
builtin("ghkfast_query_method", "x")(partial(_option, "method"))
for _name in ("method", "start"):
    builtin(f"ghk_init_{_name}", "x x?")(partial(_option, _name))
for _name in ("pivot", "antithetics"):
    builtin(f"ghk_init_{_name} ghkfast_init_{_name}", "x x?")(partial(_option, _name))


@builtin("ghkfast_init", "i i i s", scoped=True)
def prepared(
    workspace: Workspace, cases: int, npts: int, dimensions: int, method: str
) -> _Simulator:
    simulator = _Simulator(npts, method)
    simulator.uniforms = simulator.drawn(workspace, cases, dimensions)
    return simulator


def _probabilities(
    simulator: _Simulator,
    uniforms: Floats,
    bounds: Floats,
    variance: Floats,
    slopes: tuple[Cell, ...],
) -> Floats:
    """Pivoting integrates the narrowest intervals first."""
    cases, size = bounds.shape
    if len(slopes) == 1:
        raise MataError(3001)
    if variance.shape != (size, size) or cases > len(uniforms) or size > uniforms.shape[1]:
        raise MataError(3200)
    if np.isnan(bounds).any() or np.isnan(variance := symmetric_from_lower(variance)).any():
        raise MataError(3351)
    keys = bounds / np.sqrt(np.diag(variance)) if simulator.pivot else np.zeros_like(bounds)
    own_orders = np.argsort(keys, kind="stable")
    orders, kinds = np.unique(own_orders, axis=0, return_inverse=True)
    factors = cholesky_or_nan(variance[orders[:, :, None], orders[:, None, :]])
    if np.isnan(factors).any():
        raise MataError(3353)
    ordered, kinds = np.take_along_axis(bounds, own_orders, 1), kinds.ravel()
    events = ghk.Orthants(ordered, factors, kinds, np.full(cases, size), np.arange(cases))
    points = ghk.PointSet(
        "given", simulator.npts, 0, bool(simulator.antithetics), uniforms[:cases, :size]
    )
    found = ghk.simulate(events, points, order=1 if slopes else 0)
    chances = np.exp(found.log_probabilities)[:, None]
    if slopes:
        gradients = chances * found.gradients
        by_bound = np.take_along_axis(gradients[:, :size], np.argsort(own_orders), 1)
        chains = np.array(list(map(_factor_slopes, factors, orders)))
        by_variance = np.einsum("nl,nvl->nv", gradients[:, size:], chains[kinds])
        slopes[0].value, slopes[1].value = as_value(by_bound), as_value(by_variance)
    return chances


def _factor_slopes(factor: Floats, order: Integers) -> Floats:
    """The elements of vech(V) x those of the factor's lower triangle, row by row."""
    size, inverse = len(factor), np.linalg.inv(factor)
    units = np.eye(size * (size + 1) // 2)
    moves = np.array([from_triangle(unit[:, None])[np.ix_(order, order)] for unit in units])
    slopes = factor @ ((inverse @ moves @ inverse.T) * (np.tri(size) - np.eye(size) / 2))
    return slopes[:, np.tri(size, dtype=bool)]


@builtin("ghk", "x R Q &? &?", scoped=True)
def probability(
    workspace: Workspace, given: Value, bounds: Floats, variance: Floats, *slopes: Cell
) -> Floats:
    simulator, bounds = _simulator(given), flattened(reals(bounds))[None]
    uniforms = simulator.drawn(workspace, 1, bounds.size)
    return _probabilities(simulator, uniforms, bounds, variance, slopes)


@builtin("ghkfast", "x R Q &? &?")
def probabilities(given: Value, bounds: Floats, variance: Floats, *slopes: Cell) -> Floats:
    return probabilities_from(given, bounds, variance, 1, *slopes)


@builtin("ghkfast_i", "x R Q i &? &?")
def probabilities_from(
    given: Value, bounds: Floats, variance: Floats, case: int, *slopes: Cell
) -> Floats:
    if (uniforms := _simulator(given).uniforms) is None or case < 1:
        raise MataError(3300)
    return _probabilities(given, uniforms[case - 1 :], bounds, variance, slopes)
