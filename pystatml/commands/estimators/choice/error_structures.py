"""The covariance options of cmmprobit, and the rows of the table that show their result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, conflicting_options, conformability_error, invalid_option
from pystatml.estimation.choices import ChoiceData
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval
from pystatml.models import error_covariance as forms
from pystatml.models.error_covariance import ErrorCovariance, Pattern
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options

STRUCTURE_OPTIONS = """
    SCALEalternative(#|label|string)
                            -- The alternative whose variance is fixed, to set the scale of utility.
                            -- By default it is the first that is not the base.
    CORrelation(structure)  -- The errors' correlations: unstructured, the default; exchangeable,
                            -- one for all pairs; or independent. With pattern matname, elements of
                            -- the same number share a parameter; with fixed matname, they are held
                            -- at the values given, and missing ones are estimated. It implies
                            -- structural.
    STDdev(structure)       -- The errors' standard deviations: heteroskedastic, the default;
                            -- homoskedastic, all 1; or pattern matname or fixed matname, with a row
                            -- vector. It implies structural.
    FACtor(integer:1..)     -- Give the covariance the form I + C'C, where C has this many rows. By
                            -- default the covariance is unrestricted.
    STRuctural              -- Estimate the standard deviations and correlations of the errors
                            -- themselves. By default the parameters are the Cholesky factor of the
                            -- covariance of their differences from the base.
    NOTRANsform             -- With structural, report the Cholesky factor that the search uses. By
                            -- default it is turned into standard deviations and correlations.
"""
_KEYWORDS = {
    "correlation": "UNstructured EXChangeable INDependent PATtern FIXed",
    "stddev": "HETeroskedastic HOMoskedastic PATtern FIXed",
}


@dataclass(frozen=True)
class Structure(Record):
    """Plain values, so that a fit can keep them and later commands rebuild the covariance."""

    kind = "error structure"

    count: int
    base: int
    scale: int
    #: How e(b) holds it: "cholesky", "factor", "structural" or "pattern".
    form: str
    is_structural: bool
    factors: int = 0
    #: For "pattern": the numbers and fixed values of the deviations, then of the correlations.
    patterns: list[tuple[Floats, Floats]] | None = None

    def covariance(self) -> ErrorCovariance:
        place = self.count, self.base, self.scale
        if self.form == "cholesky":
            return forms.CholeskyCovariance(*place, self.is_structural)
        if self.form == "factor":
            return forms.FactorCovariance(*place, self.factors, self.is_structural)
        if self.form == "structural":
            return forms.structural_covariance(*place)
        deviations, correlations = (Pattern(n.astype(np.int64), f) for n, f in self.patterns or ())
        return forms.PatternCovariance(deviations, correlations)


def structure_of(e: Estimates) -> tuple[Structure, ErrorCovariance, Floats]:
    """A fit's structure, its covariance, and the parameters of that."""
    structure = e.record(Structure)
    covariance = structure.covariance()
    return structure, covariance, e.b[len(e.b) - len(covariance.names) :]


def keyword(request: Request, option: str) -> str:
    word, _ = scan.first_word(request.options.text(option, _KEYWORDS[option].split()[0].lower()))
    return abbreviations.choose(word, _KEYWORDS[option], f"option {option}():")


def check_structure(options: Options) -> None:
    for option in (option for option in _KEYWORDS if option in options):
        word, matrix = scan.first_word(options.text(option))
        kind = abbreviations.choose(word, _KEYWORDS[option], f"option {option}():")
        if bool(matrix) != (kind in ("pattern", "fixed")):
            raise invalid_option(option, "A matrix follows pattern and fixed, and nothing else.")
        if "factor" in options:
            raise conflicting_options("factor()", f"{option}()")


def requested_structure(request: Request, data: ChoiceData) -> Structure:
    options, count = request.options, len(data.names)
    deviations = _given_pattern(request, "stddev", (count,))
    correlations = _given_pattern(request, "correlation", (count, count))
    base, scale = _normalization(request, data, deviations, correlations)
    patterned = [option for option in _KEYWORDS if option in options]
    is_structural = "structural" in options or bool(patterned)
    if "factor" in options:
        if count < 3:
            raise invalid_option("factor", "It needs three alternatives or more.")
        most = (count * (count - 1) // 2 - 1) // (count - 2)
        return Structure(
            count, base, scale, "factor", is_structural, options.integer("factor", 1, 1, most)
        )
    kinds = keyword(request, "stddev"), keyword(request, "correlation")
    if kinds == ("heteroskedastic", "unstructured"):
        form = "structural" if is_structural and "notransform" not in options else "cholesky"
        return Structure(count, base, scale, form, is_structural)
    named = {
        "heteroskedastic": forms.heteroskedastic(count, base, scale),
        "homoskedastic": forms.homoskedastic(count),
        "unstructured": forms.unstructured(count, base),
        "exchangeable": forms.exchangeable(count, base),
        "independent": forms.independent(count),
    }
    chosen = deviations or named[kinds[0]], correlations or named[kinds[1]]
    if np.sum(chosen[0].numbers == 0) < 2:
        request.out.line("warning: the model is not scaled; fix at least two standard deviations.")
    patterns = [(pattern.numbers.astype(float), pattern.fixed) for pattern in chosen]
    return Structure(count, base, scale, "pattern", True, patterns=patterns)


def _given_pattern(request: Request, option: str, shape: tuple[int, ...]) -> Pattern | None:
    kind, name = keyword(request, option), scan.first_word(request.options.text(option))[1]
    if not name:
        return None
    values = evaluate_matrix(request.session, name).values
    values = values.ravel() if len(shape) == 1 and 1 in values.shape else values
    if values.shape != shape:
        raise conformability_error(
            f"In {option}(), {name} must be {' x '.join(map(str, (1, *shape)[-2:]))}."
        )
    read = values if len(shape) == 1 else values[np.tril_indices(shape[0], -1)]
    above = read if len(shape) == 1 else values.T[np.tril_indices(shape[0], -1)]
    if np.any((np.nan_to_num(above) != 0) & (above != read)):
        request.out.line(f"note: only the elements of {name} below the diagonal are read.")
    read = read[~np.isnan(read)]
    if kind == "fixed":
        if np.any(read <= 0 if len(shape) == 1 else np.abs(read) >= 1):
            raise invalid_option(
                option, "Deviations must be positive, and correlations inside (-1, 1)."
            )
        return Pattern.from_fixed(values)
    numbers = np.unique(read[read != 0])
    if not np.array_equal(numbers, np.arange(1, len(numbers) + 1)):
        raise invalid_option(option, "A pattern numbers its parameters 1, 2, 3, ... without gaps.")
    return Pattern.from_numbers(values)


def _normalization(
    request: Request, data: ChoiceData, deviations: Pattern | None, correlations: Pattern | None
) -> tuple[int, int]:
    """The base and the scale alternative. By default they are those whose deviations are fixed."""
    order = list(range(len(data.names)))
    if deviations:
        order.sort(key=lambda j: deviations.numbers[j] > 0)
    bases = order
    if deviations and correlations:
        is_free = (correlations.numbers + correlations.numbers.T).sum(axis=0) > 0
        bases = sorted(order, key=lambda j: (deviations.numbers[j] > 0, is_free[j]))
    given_scale = data.place_of(request, "scalealternative", -1)
    base = data.place_of(request, "basealternative", next(j for j in bases if j != given_scale))
    fixed = [j for j in order if not (deviations and deviations.numbers[j])]
    if given_scale >= 0 and given_scale not in fixed and len(fixed) > 1:
        raise invalid_option("scalealternative", "Its deviation must be fixed in stddev().")
    if base == given_scale:
        raise StataError(198, "basealternative() and scalealternative() must be different")
    return base, given_scale if given_scale >= 0 else next(j for j in order if j != base)


def store_structure(e: Estimates, request: Request, structure: Structure, data: ChoiceData) -> None:
    covariance, count = structure.covariance(), structure.count
    e.keep(structure)
    deviations = sum(name.startswith("ln") for name in covariance.names)
    e.update(
        i_scale=structure.scale + 1, k_sigma=deviations, k_rho=len(covariance.names) - deviations,
        k_factors=structure.factors or None, structcov=structure.is_structural,
        fullcov=structure.form in ("cholesky", "structural"), cholesky=structure.form == "cholesky",
        correlation=keyword(request, "correlation"), stddev=keyword(request, "stddev"),
    )  # fmt: skip
    if isinstance(covariance, forms.PatternCovariance):
        above = np.triu(np.ones((count, count), dtype=bool))
        for prefix, pattern, unused, rows in (
            ("std", covariance.deviations, False, None),
            ("cor", covariance.correlations, above, data.names),
        ):
            is_free = pattern.numbers > 0
            numbers = Matrix.of(np.where(is_free, pattern.numbers, np.nan), rows, data.names)
            fixed = Matrix.of(np.where(is_free | unused, np.nan, pattern.fixed), rows, data.names)
            e.update(**{f"{prefix}pattern": numbers, f"{prefix}fixed": fixed})


def add_transformed_rows(report: Report, table: CoefficientTable) -> None:
    """The standard deviations and correlations themselves, below their logs and atanhs."""
    structure, covariance, _ = structure_of(report.e)
    if not isinstance(covariance, forms.PatternCovariance) or report.style.legend:
        return
    estimates = report.intervals[len(report.intervals) - len(covariance.names) :]
    deviations, correlations = covariance.deviations, covariance.correlations
    roles = {structure.base: "(base alternative)", structure.scale: "(scale alternative)"}
    table.rule()
    for j, number in enumerate(deviations.numbers):
        if number:
            table.row(f"sigma{j + 1}", estimates[number - 1].exponentiated().without_test())
        else:
            table.row(f"sigma{j + 1}", Interval.fixed(deviations.fixed[j]), roles.get(j, "(fixed)"))
    is_shown = np.tril((correlations.numbers > 0) | (correlations.fixed != 0), -1)
    if is_shown.any():
        table.rule()
    for j, i in np.argwhere(is_shown.T):
        if number := correlations.numbers[i, j]:
            estimate = estimates[deviations.count + number - 1]
            table.row(f"rho{i + 1}_{j + 1}", estimate.through_tanh().without_test())
        else:
            table.row(f"rho{i + 1}_{j + 1}", Interval.fixed(correlations.fixed[i, j]), "(fixed)")
