"""The draws of mvprobit's simulator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.commands.draws.mdraws import DEFAULT_SEED
from pystatml.estimation.request import Request
from pystatml.inference.details import Record
from pystatml.numerics.ghk import PointSet
from pystatml.numerics.memory import require_memory
from pystatml.numerics.random import RandomStream
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class Draws(Record):
    kind = "mvprobit draws"

    points: int
    burn: int
    antithetics: bool
    #: "" for Halton draws. Otherwise also the generator, and its state before it drew.
    seed: str
    generator: str
    state: str


def check_draws(options: Options) -> None:
    if "halton" in options:
        options.refuse("seed", "It does not go with halton.")
    else:
        options.refuse("burn", "It goes with halton.")


def requested_draws(request: Request) -> Draws:
    options, is_halton = request.options, "halton" in request.options
    seed = "" if is_halton else options.text("seed", DEFAULT_SEED)
    if seed:
        request.session.set_seed(seed)
    return Draws(
        points=options.integer("draws", 5),
        burn=options.integer("burn", 0),
        antithetics="antithetics" in options,
        seed=seed,
        generator=request.session.random.kind,
        state=seed and request.session.random.state,
    )


def point_set(
    simulation: Draws, rows: int, equations: int, stream: RandomStream | None = None
) -> PointSet:
    """Without a stream, the fit's random numbers are drawn again."""
    count, antithetics = simulation.points, simulation.antithetics
    if not simulation.seed:
        return PointSet("halton", count, simulation.burn, antithetics)
    if stream is None:
        stream = RandomStream(simulation.generator)
        stream.state = simulation.state
    require_memory(20.0 * equations * count * rows, "The random draws", "Use the halton option.")
    # The community command keeps its draws in float variables, made equation by equation.
    uniforms = stream.uniforms(equations * count * rows).astype(np.float32).astype(np.float64)
    return PointSet(
        "given", count, 0, antithetics, uniforms.reshape(equations, count, rows).transpose(2, 0, 1)
    )
