"""The options that set priors, and Stata's defaults for the parameters that they leave out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.bayes.names import braced, positions_in, without_matrix_marks
from pystatml.commands.bayes.parameters import Parameters, Role
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.inference.bayes.priors import (
    FAMILIES,
    Independent,
    MultivariateNormal,
    Prior,
    Wishart,
)
from pystatml.inference.bayes.space import Space
from pystatml.numerics.arrays import Mask
from pystatml.output.formats import general
from pystatml.runtime.expressions import evaluate_matrix, evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_DISTRIBUTIONS = (
    "Normal t cauchy laplace Uniform LOGNormal LNORMal gamma IGamma EXPonential chi2 beta pareto "
    "flat JEFFreys MVNormal mvnormal0 WISHart IWISHart"
)
_LACKING = (
    "BERNoulli GEOmetric index poisson density logdensity zellnersg zellnersg0 DIRichlet "
    "MVNEXCHangeable MVNINDependent MVNIDentity MVNSCaled rayleigh"
)
_DISTRIBUTION = re.compile(r"(\w+)\s*(?:\((.*)\))?", re.DOTALL)
DEFAULT_SD, DEFAULT_IGAMMA = 100.0, (0.01, 0.01)


class Assignment(NamedTuple):
    positions: list[int]
    prior: Prior
    #: As the model summary shows it.
    text: str
    is_default: bool = True


def parse_prior(text: str) -> tuple[str, str, list[str]]:
    """The parameters, the distribution and its arguments, from the argument of prior()."""
    subjects, distribution = scan.partition(without_matrix_marks(text), ",")
    found = _DISTRIBUTION.fullmatch(distribution or "")
    if not (subjects and found):
        raise invalid_option("prior", "Write it as in prior({y:x}, normal(0, 100)).")
    if lacking := abbreviations.expand(found[1], _LACKING):
        raise unsupported(f"the prior {lacking}()")
    family = abbreviations.choose(found[1], _DISTRIBUTIONS, "prior distribution")
    if "{" in (found[2] or ""):
        raise unsupported("a prior that depends on other parameters", "Give numbers.")
    arguments = scan.split(found[2], ",") if found[2] else []
    return subjects, "lognormal" if family == "lnormal" else family, arguments


def igamma_default(options: Options) -> tuple[float, float]:
    if "igammaprior" not in options:
        return DEFAULT_IGAMMA
    numbers = [to_number(word) or 0.0 for word in options.text("igammaprior").split()]
    if len(numbers) != 2 or not all(number > 0 for number in numbers):
        raise invalid_option("igammaprior", "It takes a shape and a scale, both positive.")
    return numbers[0], numbers[1]


def normal_default(options: Options) -> float:
    if not 0 < (sd := options.real("normalprior", DEFAULT_SD)) < 1e150:
        raise invalid_option("normalprior", "It takes a standard deviation, which is positive.")
    return sd


def assignments_from(
    session: Session, options: Options, parameters: Parameters
) -> list[Assignment]:
    given = [_given(session, text, parameters) for text in options.every("prior")]
    taken = [position for assignment in given for position in assignment.positions]
    for position in taken:
        if taken.count(position) > 1:
            name = braced(parameters.names[position])
            raise StataError(198, f"more than one prior is specified for {name}")
    defaults = list(_defaults(session, options, parameters, taken))
    return sorted(given + defaults, key=lambda assignment: assignment.positions[0])


def _given(session: Session, text: str, parameters: Parameters) -> Assignment:
    subjects, family, arguments = parse_prior(text)
    positions, matrix = positions_in(subjects, parameters.names), parameters.having(Role.MATRIX)
    is_for_matrix = family.endswith("wishart")
    if (positions != matrix) if is_for_matrix else set(positions) & set(matrix):
        hint = "wishart() and iwishart() are for the whole of {U:Sigma,m}, which takes no other."
        raise invalid_option("prior", hint)
    try:
        if family in FAMILIES:
            values = [evaluate_number(session, argument) for argument in arguments]
            return _independent(positions, family, *values)._replace(is_default=False)
        size = len(parameters.effects) if is_for_matrix else len(positions)
        prior = _joint(session, family, size, arguments)
    except ValueError as error:
        raise invalid_option("prior", str(error)) from None
    return Assignment(positions, prior, f"{family}({','.join(arguments)})", is_default=False)


def _independent(positions: list[int], family: str, *values: float) -> Assignment:
    numbers = ",".join(f"{value:.10g}" for value in values)
    text = {"flat": "1 (flat)", "jeffreys": "jeffreys"}.get(family, f"{family}({numbers})")
    return Assignment(positions, Independent(family, *values), text)


def _joint(session: Session, family: str, size: int, arguments: list[str]) -> Prior:
    if len(arguments) < 2 or evaluate_number(session, arguments[0]) != size:
        raise ValueError(f"{family}() begins with the dimension, {size}, and ends with a matrix.")
    matrix, middle = evaluate_matrix(session, arguments[-1]).values, arguments[1:-1]
    numbers = [x for text in middle for x in evaluate_matrix(session, text).values.ravel()]
    expected = {"mvnormal": size, "mvnormal0": 0}.get(family, 1)
    if len(numbers) != expected or not np.isfinite(numbers).all():
        raise ValueError(f"{family}() takes {expected} numbers between its dimension and matrix.")
    if family.endswith("wishart"):
        return Wishart(size, numbers[0], matrix, inverse=family == "iwishart")
    return MultivariateNormal(np.array(numbers) if numbers else np.zeros(size), matrix)


def _defaults(
    session: Session, options: Options, parameters: Parameters, taken: list[int]
) -> Iterator[Assignment]:
    left = {role: [at for at in parameters.having(role) if at not in taken] for role in Role}
    normal = left[Role.COEFFICIENT] + left[Role.ANCILLARY]
    served = {"normal": normal, "igamma": left[Role.VARIANCE], "iwishart": left[Role.MATRIX]}
    for family, positions in served.items():
        if not positions and f"{family}prior" in options:
            session.out.line(f"note: option {family}prior() applies to no parameter of this model.")
    if normal:
        yield _independent(normal, "normal", 0, normal_default(options) ** 2)
    if cuts := left[Role.CUT]:
        yield _independent(cuts, "flat")
    if variances := left[Role.VARIANCE]:
        yield _independent(variances, "igamma", *igamma_default(options))
    for position in left[Role.CORRELATION]:
        yield _independent([position], "uniform", parameters.bounds()[0][position], 1)
    if elements := left[Role.MATRIX]:
        yield _inverse_wishart(session, options, elements, len(parameters.effects))


def _inverse_wishart(
    session: Session, options: Options, positions: list[int], size: int
) -> Assignment:
    first, name = scan.first_word(options.text("iwishartprior", str(size + 1)))
    if (df := to_number(first)) is None:
        raise invalid_option("iwishartprior", "It takes degrees of freedom, then any matrix.")
    scale = evaluate_matrix(session, name).values if name else np.eye(size)
    try:
        prior = Wishart(size, df, scale, inverse=True)
    except ValueError as error:
        raise invalid_option("iwishartprior", str(error)) from None
    return Assignment(positions, prior, f"iwishart({size},{general(df)},{name or f'I({size})'})")


def space_of(parameters: Parameters, assignments: list[Assignment]) -> Space:
    """Where both the model and the priors allow the parameters to be."""
    lower, upper = parameters.bounds()
    for positions, prior, text, _ in assignments:
        lower[positions] = np.maximum(lower[positions], prior.support[0])
        upper[positions] = np.minimum(upper[positions], prior.support[1])
        _require_room(parameters, positions, lower < upper, text)
    return Space(lower, upper, len(parameters.effects) if parameters.having(Role.MATRIX) else 0)


def _require_room(parameters: Parameters, positions: list[int], has_room: Mask, text: str) -> None:
    for position in positions:
        name = braced(parameters.names[position])
        if not has_room[position]:
            raise invalid_option("prior", f"{text} allows no value that {name} can take.")
        if text == "jeffreys" and position >= parameters.first_hyperparameter:
            raise improper(name, "The likelihood stays positive as it goes to zero.")


def improper(name: str, reason: str) -> StataError:
    hint = f"{reason}\nGive {name} a proper prior, such as the default."
    return StataError(198, f"the posterior of {name} is improper", hint)
