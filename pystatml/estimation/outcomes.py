"""The categories of a multinomial outcome: their codes, their base and their equations."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.multinomial_logit import MultinomialLogit
from pystatml.numerics.arrays import Column, Floats, Integers
from pystatml.output.formats import for_macro, plural
from pystatml.runtime.sample import Sample
from pystatml.syntax.numlist import to_number

MOST_OUTCOMES = 1200
_MOST_FRACTIONAL_OUTCOMES = 100
_CERTAIN = 1e-7


@dataclass(frozen=True)
class Outcomes:
    values: Floats
    #: Each row's outcome, and the base, as places in `values`.
    codes: Integers
    base: int
    equations: list[str]

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def aliases(self) -> dict[str, str]:
        """An equation that is named by a label may also be called by its value."""
        return {for_macro(value): eq for value, eq in zip(self.values, self.equations, strict=True)}

    def layout(self, design: Design, with_base: bool = True) -> Layout:
        layout = Layout()
        for index, eq in enumerate(self.equations):
            if index == self.base:
                layout.add_base(eq, "(base outcome)", design if with_base else None)
            else:
                layout.add_equation(eq, design)
        return layout

    def store(self, estimates: Estimates, depvar: str, data: Dataset) -> None:
        base = self.values[self.base]
        estimates.update(
            depvar=depvar, k_out=self.count, baseout=base, ibaseout=self.base + 1,
            k_eq_base=self.base + 1, k_eq_model=self.count, eqnames=" ".join(self.equations),
            baselab=data.label_of(depvar, base) or for_macro(base), out=Matrix.of(self.values),
        )  # fmt: skip


def outcomes_of(
    request: Request, depvar: str, sample: Sample, base_option: str = "baseoutcome"
) -> Outcomes:
    values, codes = level_codes(request.column(depvar, sample))
    require_several_outcomes(depvar, values)
    is_continuous = len(values) > _MOST_FRACTIONAL_OUTCOMES and np.any(values % 1)
    if len(values) > MOST_OUTCOMES or is_continuous:
        hint = f"{depvar} has {len(values):,} values; is it continuous?"
        raise StataError(149, "too many categories", hint)
    if base_option in request.options:
        base = find_level(
            request.data, depvar, values, request.options.text(base_option), base_option
        )
    else:
        base = int(np.bincount(codes, sample.weights).argmax())
    return Outcomes(values, codes, base, equation_names(request.data, depvar, values))


def note_empty_cells(request: Request, design: Design, outcomes: Outcomes) -> None:
    """An indicator under which some outcome never occurs has an infinite coefficient."""
    for name, column in zip(design.estimated, design.matrix.T, strict=True):
        if column[0] in (0, 1) and np.all((column == 0) | (column == 1)) and np.ptp(column):
            cells = np.bincount(2 * outcomes.codes + (column == 1), minlength=2 * outcomes.count)
            if not cells.all():
                place, value = divmod(int(cells.argmin()), 2)
                request.out.line(
                    f"note: outcome {outcomes.equations[place]} never occurs where {name} is "
                    f"{value}; its effect has no finite estimate."
                )


def note_determined(estimates: Estimates, contributions: Floats) -> None:
    """Count the rows whose outcome the fit takes for certain."""
    determined = int(np.sum(contributions > -_CERTAIN))
    estimates.update(N_cd=determined)
    if determined:
        estimates.details.note(
            f"Note: {plural(determined, 'observation')} completely determined. "
            "Standard errors questionable."
        )


def require_several_outcomes(depvar: str, values: Floats) -> None:
    if values.min() == values.max():
        hint = f"{depvar} is {for_macro(values[0])} in every row of the sample."
        raise StataError(148, f"there is only one outcome in {depvar}", hint)


def find_level(data: Dataset, variable: str, values: Column, text: str, option: str) -> int:
    """The place among the values of one that is given by number, label or string."""
    known = values.tolist()
    labels = [
        value if isinstance(value, str) else data.label_of(variable, value) for value in known
    ]
    # A label may be a numeral, so values come first.
    if to_number(text) in known:
        return int(known.index(to_number(text)))
    if text in labels:
        return labels.index(text)
    listed = ", ".join(
        value
        if isinstance(value, str)
        else f"{for_macro(value)} {data.label_of(variable, value) or ''}".rstrip()
        for value in values[:12].tolist()
    )
    hint = f"In the sample, {variable} takes the values {listed}."
    raise StataError(459, f"option {option}(): {text} is not a value of {variable}", hint)


def equation_names(data: Dataset, variable: str, values: Column, taken: str = "") -> list[str]:
    """Value labels made fit to be names; the values themselves where labels would clash."""

    def plain(value: float | str) -> str:
        return value if isinstance(value, str) else for_macro(value)

    def fit_for_name(text: str) -> str:
        return re.sub(r"\W", "_", text.strip())[:32]

    labelled = [
        fit_for_name(plain(v) if isinstance(v, str) else data.label_of(variable, v) or plain(v))
        for v in values.tolist()
    ]
    for names in (labelled, [fit_for_name(plain(value)) for value in values.tolist()]):
        if all(names) and len(set(names)) == len(names) and taken not in names:
            return names
    return [f"_eq_{place}" for place in range(1, len(values) + 1)]


def pooled_model(
    design: Design, outcomes: Outcomes, weights: Floats
) -> tuple[MultinomialLogit, Floats]:
    """The likelihood, and starting values that fit the shares of the outcomes."""
    likelihood = MultinomialLogit(
        design.matrix, outcomes.codes, outcomes.count, outcomes.base, weights
    )
    start = np.zeros((outcomes.count - 1, design.matrix.shape[1]))
    if design.has_constant:
        start[:, -1] = likelihood.constant_only()
    return likelihood, start.ravel()
