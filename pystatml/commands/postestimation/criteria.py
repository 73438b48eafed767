"""The table of information criteria, for estat ic, estimates stats and lrtest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.postestimation.fits import Model
from pystatml.data.matrix import Matrix
from pystatml.inference.criteria import Criteria, criteria
from pystatml.output.formats import abbreviated, count, general
from pystatml.runtime.session import Session

_TITLES = ("N", "ll(null)", "ll(model)", "df", "AIC", "BIC")
_WIDTHS = (11, 11, 11, 8, 11, 11)


def show_criteria(session: Session, models: Sequence[Model], size: int | None = None) -> None:
    """Print the table and store r(S). `size` is the user's N for the BIC."""
    rows = [criteria(model.e, size) for model in models]
    rule = "-" * (14 + sum(_WIDTHS))
    lines = ["", "Akaike's information criterion and Bayesian information criterion", "", rule]
    lines += [_line("Model", _TITLES), f"{rule[:13]}+{rule[14:]}"]
    for model, row in zip(models, rows, strict=True):
        lines.append(_line(model.name, [count(row.N), *map(general, row[1:])]))
    session.out.lines([*lines, rule, _note(models, size)])
    values = np.reshape(rows, (-1, len(_TITLES)))
    session.r = {"S": Matrix.of(values, [model.name for model in models], Criteria._fields)}


def _line(name: str, cells: Sequence[str]) -> str:
    padded = (cell.rjust(width) for cell, width in zip(cells, _WIDTHS, strict=True))
    return f"{abbreviated(name, 12):>12} |{''.join(padded)}"


def _note(models: Sequence[Model], size: int | None) -> str:
    if size:
        return f"Note: BIC uses N = {count(size)}, as given in n()."
    units = dict.fromkeys(
        e.macro("key_N_ic") or "cases" if "N_ic" in e else "observations" for _, e in models
    )
    return f"Note: BIC uses N = number of {' or '.join(units)}. See [R] IC note."
