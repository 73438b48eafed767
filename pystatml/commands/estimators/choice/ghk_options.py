"""The options of the GHK simulator, and the points that they describe."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Final

from pystatml.estimation.request import Request
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.numerics.ghk import PointSet
from pystatml.numerics.memory import require_memory
from pystatml.numerics.random import RandomStream
from pystatml.syntax.options import Options

INTEGRATION_OPTIONS = """
    INTMethod({HAMmersley|HALton|RANdom})
                          -- The sequence of points that simulates the probabilities; hammersley by
                          -- default.
    INTPoints(integer:1..1e7)
                          -- The number of points for each case. The default is 500 and more,
                          -- growing with the cases and the parameters, and twice that for
                          -- intmethod(random).
    INTBurn(integer:0..1e12)
                          -- The number of elements skipped at the start of a Hammersley or Halton
                          -- sequence; 0 by default.
    INTSeed(#)            -- The seed of intmethod(random). By default the stream goes on from where
                          -- it is.
    ANTIthetics           -- Add the mirror image of each point, which doubles their number.
    NOPIVot               -- Integrate in the order of the alternatives. By default each integral is
                          -- reordered for accuracy, which with few points can put small jumps into
                          -- the likelihood.
    INITBhhh(integer:0..) -- Begin the search with this many BHHH iterations; 0 by default.
    favor({speed|space})  -- Changes nothing here: random points are always stored, and others made
                          -- as they are needed.
"""


@dataclass(frozen=True)
class Integration(Record):
    kind = "ghk integration"

    #: "hammersley", "halton" or "random".
    method: str
    points: int
    burn: int
    antithetics: bool
    pivot: bool
    #: For random points: the generator, and its state before they were drawn.
    generator: str
    state: str


def check_points(options: Options) -> None:
    if options.keyword("intmethod") == "random":
        options.refuse("intburn", "It does not go with intmethod(random).")
    else:
        options.refuse("intseed", "It goes with intmethod(random).")


def requested_integration(
    request: Request, cases: float, coefficients: int, count: int
) -> Integration:
    options = request.options
    method = options.keyword("intmethod", "hammersley")
    is_random = method == "random"
    if "intseed" in options:
        request.session.set_seed(options.text("intseed"))
    free_covariances = count * (count - 1) / 2 - 1
    usual = 500 + math.ceil(
        2.5 * math.sqrt(cases * (math.log(coefficients + 5) + free_covariances))
    )
    return Integration(
        method=method,
        points=options.integer("intpoints", usual * (1 + is_random)),
        burn=options.integer("intburn", 0),
        antithetics="antithetics" in options,
        pivot="nopivot" not in options,
        generator=request.session.random.kind if is_random else "",
        state=request.session.random.state if is_random else "",
    )


def point_set(
    integration: Integration, cases: int, alternatives: int, stream: RandomStream | None = None
) -> PointSet:
    """Without a stream, the fit's random numbers are drawn again."""
    points, antithetics = integration.points, integration.antithetics
    if integration.method != "random":
        sequence: Final = "halton" if integration.method == "halton" else "hammersley"
        return PointSet(sequence, points, integration.burn, antithetics)
    if stream is None:
        stream = RandomStream(integration.generator)
        stream.state = integration.state
    shape = cases, points, max(alternatives - 2, 0)
    require_memory(16.0 * math.prod(shape), "The random points", "Use intmethod(hammersley).")
    return PointSet(
        "given", points, 0, antithetics, stream.uniforms(math.prod(shape)).reshape(shape).mT
    )


def store_integration(estimates: Estimates, integration: Integration) -> None:
    estimates.keep(integration)
    estimates.details.points = integration.points
    estimates.update(
        mc_method=integration.method.capitalize(), mc_points=integration.points,
        mc_burn=integration.burn, mc_antithetics=integration.antithetics,
        mc_rngstate=integration.state,
    )  # fmt: skip
