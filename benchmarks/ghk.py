"""Times the GHK kernels on one thread, beside the value alone in NumPy and SciPy."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import Orthants, PointSet, UniformColumns, simulate
from pystatml.numerics.threads import set_thread_count

CASES, DRAWS, PIECES, REPEATS = 1000, 200, 20, 7


def with_scipy(bounds: Floats, factor: Floats, uniforms: Floats) -> Floats:
    """Bounds are dimensions x cases, and uniforms dimensions x draws x cases."""
    draws: list[Floats] = []
    weights = np.ones(uniforms.shape[1:])
    for j, bound in enumerate(bounds):
        mass = ndtr((bound - sum(factor[j, k] * draws[k] for k in range(j))) / factor[j, j])
        weights *= mass
        if j < len(bounds) - 1:
            draws.append(ndtri(uniforms[j] * mass))
    return weights.mean(axis=0)


def in_pieces(bounds: Floats, factor: Floats, uniforms: list[Floats]) -> Floats:
    """NumPy is at its fastest when its temporaries fit in the cache."""
    pieces = zip(np.hsplit(bounds, len(uniforms)), uniforms, strict=True)
    return np.concatenate([with_scipy(piece, factor, draws) for piece, draws in pieces])


def nanoseconds_a_draw(jobs: list[Callable[[], object]]) -> Floats:
    """The best time of each job. They take turns, so that other load falls on all alike."""
    times = np.empty((REPEATS, len(jobs)))
    for repeat, job in np.ndindex(times.shape):
        start = time.process_time()
        jobs[job]()
        times[repeat, job] = time.process_time() - start
    return times.min(axis=0) * 1e9 / (CASES * DRAWS)


def compare(size: int) -> Floats:
    generator = np.random.default_rng(size)
    bounds = generator.normal(0.5, 1, (size, CASES))
    factor = np.linalg.cholesky((np.eye(size) + 1) / 2)
    uniforms = generator.random((size, DRAWS, CASES))
    cases = np.arange(CASES)
    events = Orthants(bounds.T, factor[None], 0 * cases, np.full(CASES, size), cases)
    columns = UniformColumns([list(draws) for draws in uniforms])

    pieces = [piece.copy() for piece in np.split(uniforms, PIECES, axis=2)]
    peer = partial(in_pieces, bounds, factor, pieces)
    mvnp = partial(columns.probabilities, list(bounds), factor)
    given = simulate(events, PointSet("given", DRAWS, given=uniforms.transpose(2, 0, 1)))
    np.testing.assert_allclose(mvnp(), peer(), rtol=1e-10)
    np.testing.assert_allclose(np.exp(given.log_probabilities), peer(), rtol=1e-10)

    ours = [partial(simulate, events, PointSet("hammersley", DRAWS), order) for order in range(3)]
    return nanoseconds_a_draw([peer, *ours, mvnp])


def main() -> None:
    set_thread_count(1)
    print(f"Nanoseconds a draw, and the share of SciPy's time ({kernels.instruction_set()})")
    titles = ["SciPy value", "value", "with gradient", "with Hessian", "mvnp()"]
    print("dimensions" + "".join(f"{title:>15}" for title in titles))
    for size in (3, 5, 10):
        times = compare(size)
        print(f"{size:10}" + "".join(f"{t:8.1f} ({t / times[0]:4.2f})" for t in times))


if __name__ == "__main__":
    main()
