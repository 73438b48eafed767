"""What the choice models share: cases, alternatives, and the long design matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from pystatml.data.declarations import Choices, choices_of
from pystatml.data.groups import Groups, level_codes, sort_order
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, no_observations
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.outcomes import MOST_OUTCOMES, equation_names, find_level
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.collinearity import shares_within
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.numerics.memory import require_memory
from pystatml.output.formats import count, fixed, for_macro, general, plural
from pystatml.output.headers import Statistic, bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

CHOICE_OPTIONS = """
    CASEVars(varlist)  -- Variables that are constant within a case, such as income. Each gets a
                       -- coefficient for every alternative but the base. By default there are none.
    BASEalternative(#|label|string)
                       -- The alternative whose case-specific coefficients are zero. By default it
                       -- is the first in a probit. In a logit it is the most chosen, or for
                       -- asclogit and asmixlogit the most often offered.
    NOCONstant         -- Leave out the alternatives' constants.
    altwise            -- A missing value leaves out its row. By default it leaves out its whole
                       -- case.
"""
#: The older commands name their variables here, not in cmset.
OLDER_OPTIONS = """
    case(varname)          -- The variable that tells the cases apart; required.
    ALTernatives(varname)  -- The variable that names each row's alternative; required.
    !case !alternatives
"""


@dataclass(frozen=True)
class ChoiceData:
    """Rows are sorted by case and then by alternative.

    Unlabelled alternatives have no `variable`, `values` or `names`, and their codes are all zero.
    """

    depvar: str
    variable: str
    sample: Sample
    chosen: Mask
    #: The alternatives' values and equation names, and each row's place among them.
    values: Column
    names: list[str]
    codes: Integers
    terms: Sequence[Term]
    case_terms: Sequence[Term]
    #: In a ranking, each row's place, the best being lowest; `chosen` then marks the best.
    places: Floats | None = None

    def place_of(self, request: Request, option: str, default: int) -> int:
        if option not in request.options:
            return default
        return find_level(
            request.data, self.variable, self.values, request.options.text(option), option
        )


@dataclass(frozen=True)
class FittedAlternatives(Record):
    kind = "alternatives"

    values: list[float | str]
    #: The variables in alternative-specific terms that are constant within cases.
    case_level: list[str]


class Specification(NamedTuple):
    """With a panel in `declared`, the cases are ordered by it."""

    declared: Choices
    depvar: str
    terms: Sequence[Term]
    case_terms: Sequence[Term]
    #: Whatever else a row must have: terms, and variables that may be strings.
    other_terms: Sequence[Term] = ()
    other_variables: Sequence[str] = ()


def specification(request: Request, declared: Choices | None = None) -> Specification:
    declared = declared or declared_choices(request)
    return Specification(
        declared, *request.model(), request.terms(request.options.text("casevars"))
    )


def choice_data(
    request: Request, strict: bool, several: bool = False, model: Specification | None = None
) -> ChoiceData:
    """With `strict`, a case that has not exactly one choice in the data is an error.

    With `several`, a case may have more choices than one.
    """
    model = model or specification(request)
    sample = _complete_cases(request, choice_rows(request, model), model.depvar, strict, several)
    return with_alternatives(request, model, sample, request.column(model.depvar, sample) != 0)


def choice_rows(request: Request, model: Specification) -> Sample:
    """The complete rows, grouped by case."""
    case, variable, panel = model.declared
    sample = request.sample(
        [*model.terms, *model.case_terms, *model.other_terms],
        model.depvar, case, variable, panel, *model.other_variables,
        casewise="" if "altwise" in request.options else case,
    ).grouped_by(case, [variable] if variable else [])  # fmt: skip
    if panel:
        sample.per_unit(sample.values(panel), 459, f"cases are not nested within {panel}")
        sample = sample.keep(sort_order([sample.values(panel)]))
    if variable:
        _require_distinct_alternatives(sample, variable)
    return sample


def with_alternatives(
    request: Request, model: Specification, sample: Sample, chosen: Mask
) -> ChoiceData:
    if not (variable := model.declared.alternatives):
        request.options.refuse("casevars basealternative", "It needs an alternatives variable.")
        codes = np.zeros(len(sample), dtype=np.int64)
        return ChoiceData(model.depvar, "", sample, chosen, np.ones(0), [], codes, model.terms, ())
    for factor in (factor for term in model.case_terms for factor in term):
        message = f"casevar {factor.name} is not constant within case"
        sample.per_unit(request.column(factor.name, sample), 459, message)
    values, codes = level_codes(sample.values(variable))
    if len(values) > MOST_OUTCOMES:
        raise StataError(149, "too many alternatives", f"{variable} has {len(values):,} values.")
    names = equation_names(request.data, variable, values, taken=variable)
    return ChoiceData(
        model.depvar, variable, sample, chosen, values, names, codes, model.terms, model.case_terms
    )


def declared_choices(request: Request, needs_alternatives: bool = True) -> Choices:
    """For a model of independent cases, whose variance takes account of any panels."""
    if request.call.word.startswith("as"):
        is_labelled = needs_alternatives or "alternatives" in request.options
        variable = request.variable("alternatives") if is_labelled else ""
        return Choices(request.variable("case"), variable)
    choices = choices_of(request.data)
    if not choices.case:
        raise StataError(459, "data not cmset", "Declare them first: cmset CASEID ALTERNATIVE.")
    if needs_alternatives and not choices.alternatives:
        hint = "Only cmrologit and the mixed logits do without one. Type cmset CASEID ALTERNATIVE."
        raise StataError(459, "data not cmset with an alternatives variable", hint)
    if choices.panel and not request.survey:
        _cluster_on_panel(request, choices.panel)
    return choices._replace(panel="")


def _cluster_on_panel(request: Request, panel: str) -> None:
    if not {"vce", "robust", "cluster"} & set(request.options):
        request.vce = request.vce._replace(kind="cluster", cluster=panel)
        request.out.line(
            f"note: data were cmset as panel data, so the default is vce(cluster {panel})."
        )
    elif request.vce.kind == "robust":
        request.out.line(
            f"note: vce(robust) clusters on cases; for the panels, give vce(cluster {panel})."
        )


def _require_distinct_alternatives(sample: Sample, variable: str) -> None:
    pairs = Groups.of_runs([sample.values(sample.group_name), sample.values(variable)])
    if pairs.count < len(sample):
        repeats = sample.panels.sum(pairs.spread(pairs.sizes > 1)) > 0
        message = "at least one choice set has more than one instance of the same alternative"
        raise StataError(459, message, f"The first such case is {sample.describe_group(repeats)}.")


def _complete_cases(
    request: Request, sample: Sample, depvar: str, strict: bool, several: bool
) -> Sample:
    outcome = request.column(depvar, sample)
    if np.any((outcome != 0) & (outcome != 1)):
        raise StataError(450, f"{depvar} is not a 0/1 variable", "1 marks the chosen alternative.")
    choices = sample.panels.sum(outcome)
    if strict and np.any(choices != 1):
        _require_one_choice(request, sample, depvar, choices)
    faults = {
        "no chosen alternative": choices == 0,
        "more than one chosen alternative": (choices > 1) & (not several),
        "no rejected alternative": (choices > 1) & (choices == sample.panels.sizes) & several,
        "only one alternative": (choices == 1) & (sample.panels.sizes == 1),
    }
    return without_cases(
        request, sample, faults, "No case has several alternatives and exactly one choice."
    )


def without_cases(request: Request, sample: Sample, faults: dict[str, Mask], hint: str) -> Sample:
    """Each fault marks cases, and gets a note. The hint is for when no case is left."""
    for reason, cases in faults.items():
        if cases.any():
            rows = count(sample.panels.sizes[cases].sum())
            request.out.line(
                f"note: {plural(cases.sum(), 'case')} ({rows} obs) omitted because of {reason}."
            )
    kept = ~np.any(list(faults.values()), axis=0)
    if not kept.any():
        raise no_observations(hint)
    return sample if kept.all() else sample.keep(sample.panels.spread(kept))


def _require_one_choice(request: Request, sample: Sample, depvar: str, choices: Floats) -> None:
    """A case whose chosen row was left out by `if` or a missing value is merely dropped."""
    cases = request.data[sample.group_name].values
    everywhere = Sample(request.data, np.arange(len(cases)), np.ones(len(cases)))
    may_choose = cases[request.column(depvar, everywhere) != 0]
    lacks = ~np.isin(sample.values(sample.group_name)[sample.panels.starts], may_choose)
    for faulty, what in ((choices > 1, "more than one"), (lacks, "no")):
        if faulty.any():
            hint = (
                f"The first is {sample.describe_group(faulty)}. To leave such cases out:\n"
                f"egen picks = total({depvar}), by({sample.group_name}), and add: if picks == 1"
            )
            verb = "has" if faulty.sum() == 1 else "have"
            raise StataError(
                459, f"{plural(int(faulty.sum()), 'case')} {verb} {what} chosen alternative", hint
            )


def most_chosen(data: ChoiceData) -> int:
    return int(np.bincount(data.codes, data.sample.weights * data.chosen).argmax())


def most_offered(data: ChoiceData) -> int:
    """The first of the alternatives that have the most rows."""
    return int(np.bincount(data.codes, data.sample.weights).argmax())


def choice_design(
    request: Request,
    data: ChoiceData,
    base: int,
    insert: Callable[[Layout], None] = lambda layout: None,
) -> tuple[Floats, Layout]:
    """Alternative-specific columns, then the case-specific ones for all but the base.

    `insert` may add free parameters to the layout between the two.
    """
    sample, others = data.sample, [j for j in range(len(data.names)) if j != base]
    common = request.within_design(data.terms, sample)
    if request.has_constant and not data.variable:
        request.out.line("note: without an alternatives variable, the model has no constants.")
    own = request.design(data.case_terms, sample, request.has_constant and bool(data.variable))
    picks = np.bincount(data.codes, data.chosen, len(data.names))
    for name in compress(data.names, (picks == 0) & bool(own.names and data.places is None)):
        request.out.line(f"note: {name} is never chosen; some coefficients have no finite value.")
    parts = [(own, data.codes == j) for j in others]
    matrix, common, designs = joined_design(request, common, parts, sample.panels)
    insert(layout := Layout().add_equation(data.variable or data.depvar, common))
    for place, name in enumerate(data.names if own.names else ()):
        if place == base:
            layout.add_base(name, "(base alternative)")
        else:
            layout.add_equation(name, designs[others.index(place)])
    if not layout.estimated.any():
        raise StataError(102, "too few variables specified", "The model has no coefficients.")
    return matrix, layout


def joined_design(
    request: Request, common: Design, parts: Sequence[tuple[Design, Mask]], cases: Groups
) -> tuple[Floats, Design, list[Design]]:
    """The common columns, and then each part's in its marked rows, less the collinear ones.

    The designs come back with their names only. Of two collinear columns the common one goes.
    """
    designs = [common, *(design for design, _ in parts)]
    bounds = np.cumsum([0, *(design.matrix.shape[1] for design in designs)])
    what = f"A design matrix of {len(common.matrix):,} rows and {bounds[-1]:,} columns"
    require_memory(16.0 * len(common.matrix) * bounds[-1], what, "Use fewer casevars().")
    matrix = common.matrix
    if bounds[-1] > bounds[1]:
        matrix = np.empty((len(matrix), bounds[-1]), order="F")
        matrix[:, : bounds[1]] = common.matrix
    for (design, rows), start, stop in zip(parts, bounds[1:-1], bounds[2:], strict=True):
        np.multiply(design.matrix, rows[:, None], out=matrix[:, start:stop])
    kept = np.ones(bounds[-1], dtype=bool)
    if "collinear" not in request.options and bounds[-1] > bounds[1]:
        order = np.roll(np.arange(bounds[-1]), -bounds[1])
        kept[order] = shares_within(matrix, cases, order) > 0
        if request.has_constant and not kept.all():
            # The square of a calendar year only looks collinear, until its origin is moved.
            moved = np.hstack([common.matrix, *(_from_first_row(*part) for part in parts)])
            if np.count_nonzero(shares := shares_within(moved, cases, order)) > kept.sum():
                kept[order] = shares > 0
    named = [
        request.omit(design.in_rows(np.zeros(len(matrix), bool)), stays, "collinearity")
        for design, stays in zip(designs, np.split(kept, bounds[1:-1]), strict=True)
    ]
    return matrix if kept.all() else matrix[:, kept], named[0], named[1:]


def _from_first_row(design: Design, rows: Mask) -> Floats:
    """A part's columns, with an origin that the alternatives' constants make up for."""
    is_constant = np.array([name == "_cons" for name in design.estimated], dtype=bool)
    origin = np.where(is_constant, 0.0, design.matrix[rows.argmax()])
    return (design.matrix - origin) * rows[:, None]


def jointly_independent(request: Request, designs: list[Design], cases: Groups) -> list[Design]:
    """A dummy for an alternative, say, repeats that alternative's constant."""
    if "collinear" in request.options:
        return designs
    columns = np.hstack([design.matrix for design in designs])
    kept = shares_within(columns, cases) > 0
    parts = np.split(kept, np.cumsum([design.matrix.shape[1] for design in designs[:-1]]))
    return [request.omit(d, part, "collinearity") for d, part in zip(designs, parts, strict=True)]


def choice_aliases(data: ChoiceData) -> dict[str, str]:
    values = (v if isinstance(v, str) else for_macro(v) for v in data.values.tolist())
    return dict(zip(values, data.names, strict=True))


def store_choices(estimates: Estimates, request: Request, data: ChoiceData, base: int) -> None:
    sample, sizes = data.sample, data.sample.panels.sizes
    estimates.update(
        depvar=data.depvar, caseid=sample.group_name, N_case=sample.unit_count,
        N_ic=sample.unit_count, key_N_ic="cases", alt_min=int(sizes.min()),
        alt_max=int(sizes.max()), alt_avg=sample.size / sample.unit_count,
        marktype="altwise" if "altwise" in request.options else "casewise",
    )  # fmt: skip
    estimates.details.shows_equation = True
    if data.variable:
        _store_alternatives(estimates, request, data, base)


def _store_alternatives(
    estimates: Estimates, request: Request, data: ChoiceData, base: int
) -> None:
    sample = data.sample
    weights = sample.weights if sample.weight_kind == "fweight" else np.ones(len(sample))
    present, picked = (
        np.bincount(data.codes, w, len(data.names)) for w in (weights, weights * data.chosen)
    )
    is_numeric = data.values.dtype != object
    numbers = data.values if is_numeric else np.arange(1.0, len(data.names) + 1)
    by_equation = {
        eq: [n.name for n in estimates.names if n.eq == eq] for eq in (data.variable, *data.names)
    }
    case_names = [
        name for name in max(map(by_equation.__getitem__, data.names), key=len) if name != "_cons"
    ]
    estimates.update(
        altvar=data.variable, k_alt=len(data.names), k_indvars=len(by_equation[data.variable]),
        k_casevars=len(case_names), const=request.has_constant, i_base=base + 1,
        alteqs=" ".join(data.names),
        altvals=Matrix.of(numbers, None, data.names), altfreq=Matrix.of(picked, None, data.names),
        stats=Matrix.of(
            np.column_stack([numbers, present, picked, 100 * picked / picked.sum()]),
            data.names, ["value", "present", "selected", "percent"],
        ),
    )  # fmt: skip
    for place, value in enumerate(data.values.tolist(), 1):
        label = (
            request.data.label_of(data.variable, value) or for_macro(value) if is_numeric else value
        )
        estimates.update(**{f"alt{place}": label})
    if case_names:
        is_estimated = [
            [float(name in by_equation[eq]) for name in case_names] for eq in data.names
        ]
        estimates.update(alt_casevars=Matrix.of(is_estimated, data.names, case_names))
    # Income in cost#income belongs to the case, though its term varies among the alternatives.
    factors = dict.fromkeys(factor.name for term in data.terms for factor in term)
    case_level = [
        name for name in factors if not sample.panels.any_varies(request.column(name, sample))
    ]
    estimates.keep(FittedAlternatives(data.values.tolist(), case_level))


def integration_lines(method: str, points: float) -> list[str]:
    """For the header of a simulated fit."""
    lines = [f"Integration sequence: {method:>15}", f"Integration points: {general(points):>17}"]
    return lines if points else lines[1:]


def choice_header(report: Report, integration: Sequence[str] = ()) -> list[str]:
    e = report.e
    is_older = not e.command.startswith("cm")
    titles = (
        ("Case variable", "Alternative variable")
        if is_older
        else ("Case ID variable", "Alternatives variable")
    )
    left = [
        e.macro("title"),
        f"{titles[0]}: {e.macro('caseid')}",
        "",
        f"{titles[1]}: {e.macro('altvar') or '<none>'}",
    ]
    right: list[Statistic] = [
        report.number("Number of obs", "N"),
        report.number("Number of cases", "N_case"),
        "",
        report.number("Alts per case: min", "alt_min"),
        ("avg", fixed(e.scalar("alt_avg"), 1)),
        report.number("max", "alt_max"),
        "",
        *((f"   {name}", value) for name, value in report.model_test()),
    ]
    left = bottom_aligned(left, [*integration, report.likelihood_line()], len(right))
    return header(left, right, 18, 10, 78 if is_older else 79)
