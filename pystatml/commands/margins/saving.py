"""margins, saving(): a row for each margin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.margins.comparisons import adjusted_rows, compared
from pystatml.commands.margins.legend import Legend
from pystatml.data.dataset import Dataset
from pystatml.data.terms import unmarked
from pystatml.data.variable import Variable
from pystatml.estimation.margins.cells import Cell, Level
from pystatml.inference.estimates import Estimates

_STATISTICS = {
    "_margin": "Margin", "_se_margin": "Standard error", "_statistic": "Test statistic",
    "_pvalue": "p-value", "_ci_lb": "Lower confidence limit", "_ci_ub": "Upper confidence limit",
}  # fmt: skip
_OWN_AXES = ("_predict", "_at", "_outcome")


def margins_dataset(e: Estimates, covariates: Sequence[str]) -> Dataset:
    every_cell, every_row = compared(e)[1], adjusted_rows(e, e.details.level)
    cells = [cell for cell in every_cell if not cell.is_base]
    rows = [row for cell, row in zip(every_cell, every_row, strict=True) if not cell.is_base]
    data, over = Dataset(len(cells)), e.macro("over").split()
    axes = dict.fromkeys(level.axis for cell in cells for level in cell.levels)
    factors = [axis for axis in axes if axis not in (*_OWN_AXES, *over)]
    terms = ["#".join(n.axis for n in c.levels if n.axis in factors) or "_cons" for c in cells]
    _add_coded(data, "_deriv", "Derivatives w.r.t.", [unmarked(cell.effect) for cell in cells])
    _add_coded(data, "_term", "Margin terms", terms)
    for axis in _OWN_AXES:
        if axis in axes or axis != "_outcome":
            _add_axis(data, axis, axis, cells, 1 if axis == "_predict" or "at" in e else np.nan)
    for (name, label), column in zip(_STATISTICS.items(), np.array(rows).T, strict=True):
        data.add(name, Variable.of(column, "double", label))
    for stem, names in (("_m", factors), ("_by", over)):
        for number, axis in enumerate(names, 1):
            _add_axis(data, f"{stem}{number}", axis, cells)
    if "at" in e:
        _add_held_values(data, e, covariates)
    data.label = "Created by command margins"
    return data


def _add_coded(data: Dataset, name: str, label: str, texts: list[str]) -> None:
    codes = {text: code for code, text in enumerate(dict.fromkeys(filter(None, texts)), 1)}
    values = [codes.get(text, np.nan) for text in texts]
    _add(data, name, label, values, {code: text for text, code in codes.items()})


def _add_axis(
    data: Dataset, name: str, axis: str, cells: Sequence[Cell], default: float = np.nan
) -> None:
    found: list[Level | None] = [
        next((level for level in cell.levels if level.axis == axis), None) for cell in cells
    ]
    labels = {n.value: n.text for n in found if n and (n.label or n.operator)}
    _add(data, name, axis, [level.value if level else default for level in found], labels)


def _add_held_values(data: Dataset, e: Estimates, covariates: Sequence[str]) -> None:
    """_at1, _at2 and so on, one for each covariate of the fit."""
    by_setting = e.record(Legend).at_values
    settings = [by_setting[int(number) - 1] for number in data.numbers("_at")]
    is_compared = any(n.operator and "_at" in n.axis for c in compared(e)[1] for n in c.levels)
    for number, name in enumerate(covariates, 1):
        held = [(np.nan, "") if is_compared else s.get(name, (np.nan, "")) for s in settings]
        labels = {int(value): text for value, text in held if text}
        _add(data, f"_at{number}", name, [value for value, _ in held], labels)


def _add(
    data: Dataset, name: str, label: str, values: Sequence[float], labels: dict[int, str]
) -> None:
    column = np.array(values, dtype=np.float64)
    is_whole = np.all(np.nan_to_num(column) % 1 == 0) and np.all(np.nan_to_num(abs(column)) < 2e9)
    data.add(name, Variable.of(column, "long" if is_whole else "double", label))
    if labels:
        data.value_labels[name] = labels
        data.describe(name, value_label=name)
