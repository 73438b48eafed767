"""The random coefficients that cmmixlogit is asked for, and the points that integrate them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pystatml.commands.estimators.choice.ghk_options import check_points
from pystatml.data.matrix import Name
from pystatml.data.terms import identity, is_estimated
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.request import Request
from pystatml.models.mixed_logit import LARGEST_BURN
from pystatml.models.random_tastes import Family
from pystatml.models.taste_simulation import Simulation
from pystatml.numerics.memory import require_memory
from pystatml.numerics.points import first_primes
from pystatml.runtime.design import expanded_names
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options
from pystatml.syntax.varlists import Term

MIXING_OPTIONS = """
    Random(varlist[,distribution]...)
        -- Variables with random coefficients. The distribution is normal, the default, or
        -- correlated, lnormal, tnormal, uniform or triangle. It may be repeated.
    CORRMETric({CORrelation|COVariance|CHOLesky})
        -- How correlated coefficients are reported. The default is correlation.
    INTMethod({HAMmersley|HALton|RANdom}[,mirroring])
        -- The sequence of points, by default hammersley. After a comma, antithetics adds each
        -- point's mirror image, and mantithetics its images in every dimension.
    INTPoints(integer:1..1e7)
        -- The number of points. The default grows with the model and the sample.
    INTBurn(integer:0..)
                        -- The number of elements skipped at the start of each sequence. The
                        -- default is the largest prime in use.
    INTSeed(#)          -- The seed of intmethod(random). By default the stream goes on.
    favor({speed|space})  -- Changes nothing here: the points are made as they are needed.
"""
_DISTRIBUTIONS = "Normal CORRelated LNormal TNormal Uniform TRiangle"
_EQUATIONS = {
    "normal": "Normal", "correlated": "Normal", "lnormal": "Lognormal", "tnormal": "Tnormal",
    "uniform": "Uniform", "triangle": "Triangle",
}  # fmt: skip
_CORRELATED_NAMES = {
    "correlation": ("sd", "corr"), "covariance": ("var", "cov"), "cholesky": ("chol", "chol")
}  # fmt: skip


class RandomTerms(NamedTuple):
    distribution: str
    terms: list[Term]


def check_mixing(options: Options) -> None:
    check_points(options)
    _mirroring(options)
    if all(_random_part(text)[0] != "correlated" for text in options.every("random")):
        options.refuse("corrmetric", "It is for random(varlist, correlated).")


def random_terms(request: Request) -> list[RandomTerms]:
    parts = map(_random_part, request.options.every("random"))
    return [RandomTerms(distribution, request.terms(varlist)) for distribution, varlist in parts]


def _random_part(text: str) -> tuple[str, str]:
    """The distribution and the varlist of one random()."""
    varlist, option_text = scan.partition(text, ",")
    options = parse_options(option_text or "", _DISTRIBUTIONS)
    if not varlist:
        raise invalid_option("random", "It needs a varlist.")
    return options.one_of(_DISTRIBUTIONS.lower(), "normal"), varlist


def _mirroring(options: Options) -> str:
    words, after_comma = scan.partition(options.text("intmethod"), ",")
    if len(words.split()) > 1:
        raise invalid_option("intmethod", "A comma stands before antithetics or mantithetics.")
    table = "ANTIthetics MANTIthetics [antithetics|mantithetics]"
    return parse_options(after_comma or "", table).one_of("antithetics mantithetics")


def families_of(
    request: Request,
    fixed: Sequence[Term],
    random: Sequence[RandomTerms],
    sample: Sample,
    columns: Sequence[str],
) -> list[Family]:
    """In the order of e(b). `columns` name the estimated alternative-specific coefficients."""
    places = {identity(name): place for place, name in enumerate(columns)}
    taken = set(map(identity, expanded_names(request.data, fixed, sample.rows)))
    families = []
    for distribution, terms in random:
        names = expanded_names(request.data, terms, sample.rows)
        if twice := [name for name in names if identity(name) in taken and is_estimated(name)]:
            hint = "Give each variable once: as a fixed regressor, or in one random()."
            raise StataError(198, f"{twice[0]} is specified more than once", hint)
        taken |= set(map(identity, names))
        if own := [places[identity(name)] for name in names if identity(name) in places]:
            families.append(Family(distribution, own))
        if distribution == "correlated" and len(names) < 2:
            raise invalid_option("random", "Correlated coefficients need two variables or more.")
    order = list(dict.fromkeys(_EQUATIONS.values()))
    return sorted(families, key=lambda family: order.index(_EQUATIONS[family.distribution]))


def add_spreads(
    layout: Layout, families: Sequence[Family], columns: Sequence[str], metric: str, mark: str
) -> None:
    """A block for each distribution, in an equation whose name begins with the `mark`."""
    blocks: dict[str, list[Name]] = {}
    position = len(layout.names)
    for family in families:
        eq = mark + _EQUATIONS[family.distribution]
        own, crossed = "spread" if family.distribution in ("uniform", "triangle") else "sd", ""
        if family.distribution == "correlated":
            own, crossed = _CORRELATED_NAMES[metric]
        for j, k in family.pairs:
            first, second = columns[family.columns[j]], columns[family.columns[k]]
            name = f"{own}({first})" if j == k else f"{crossed}({first},{second})"
            blocks.setdefault(eq, []).append(Name(eq, name))
            if j == k:
                layout.details.positive.append(position)
            elif metric == "correlation":
                layout.details.correlations.append(position)
            position += 1
    for names in blocks.values():
        layout.add_block(names)


def requested_simulation(
    request: Request,
    coefficients: int,
    leading: int,
    families: list[Family],
    usual_points: Callable[[bool], int],
) -> Simulation:
    """`usual_points` is told whether the points are random."""
    options, stream = request.options, request.session.random
    method = options.keyword("intmethod", "hammersley")
    mirroring, is_random = _mirroring(options), method == "random"
    dimensions = sum(len(family.columns) for family in families)
    points = options.integer("intpoints", usual_points(is_random)) if families else 0
    images = 2.0 ** {"antithetics": 1, "mantithetics": dimensions}.get(mirroring, 0)
    require_memory(32.0 * points * images * (dimensions + 1), "The points", "Lower intpoints().")
    primes = [] if is_random else first_primes(dimensions - (method == "hammersley"))
    burn = options.integer("intburn", max(primes, default=0), 0, LARGEST_BURN)
    if "intseed" in options:
        request.session.set_seed(options.text("intseed"))
    return Simulation(
        coefficients, leading, families, options.keyword("corrmetric", "correlation"),
        method, mirroring, points, burn, stream.kind, stream.state if is_random else "",
    )  # fmt: skip
