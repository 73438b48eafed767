"""The covariance of xtmlogit's random effects, and the rule that integrates over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.data.matrix import Name
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.numerics.effect_rules import GaussHermite, HaltonDraws, Rule
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.options import Options

USE_HALTON = "intmethod(halton) is quicker: it takes 500 draws, however many outcomes there are."


@dataclass(frozen=True)
class Integration(Record):
    kind = "effect integration"

    #: "mvaghermite", "ghermite" or "halton".
    method: str
    points: int
    #: For Halton draws.
    burn: int
    primes: list[int] | None


def requested_integration(options: Options) -> Integration:
    method = options.keyword("intmethod", "mvaghermite")
    if method != "halton":
        options.refuse("intburn intprimes", "It belongs to intmethod(halton).")
    return Integration(
        method=method,
        points=options.integer("intpoints", 500 if method == "halton" else 7),
        burn=options.integer("intburn", 15),
        primes=parse_integers(options.text("intprimes")) or None,
    )


def integration_rule(integration: Integration, dimensions: int) -> Rule:
    method, points = integration.method, integration.points
    if method == "halton":
        return HaltonDraws(points, dimensions, integration.primes, integration.burn)
    return GaussHermite(points, dimensions, method == "mvaghermite", USE_HALTON)


def covariance_of(e: Estimates) -> tuple[EffectCovariance, list[int]]:
    """A fit's covariance structure, and where its distinct parameters stand in e(b)."""
    values = np.delete(e.matrix("out").values[0], int(e.scalar("ibaseout")) - 1)
    covariance = EffectCovariance(e.macro("covariance"), values.tolist())
    return covariance, [e.names.index(Name("/", name)) for name in covariance.names]
