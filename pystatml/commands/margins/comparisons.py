"""Which tables of contrasts and comparisons are wanted, and their adjustment by mcompare()."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.margins.legend import Legend
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.margins.cells import Cell, is_lost, runs_of
from pystatml.estimation.margins.contrasts import paired_cell
from pystatml.inference import wald
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, coefficient_intervals
from pystatml.inference.multiple import Family
from pystatml.syntax.options import Options, parse_options

EFFECT_OPTIONS = "EFFects CIeffects PVeffects"
PAIRWISE_OPTIONS = f"{EFFECT_OPTIONS} CIMargins GROups sort"
_METHODS = "NOADJust BONferroni SIDak SCHeffe"
_RANGE_METHODS = "TUKey snk DUNCan DUNNett"
METHOD_TITLES = {"noadjust": "Unadjusted", "snk": "SNK"}


def adjustment_of(options: Options, allows_ranges: bool = False) -> tuple[str, bool]:
    """The method of mcompare(), and whether all the terms make one family."""
    table = f"{_METHODS} {_RANGE_METHODS}"
    given = parse_options(options.raw("mcompare"), f"{table} ADJUSTALL")
    method = given.one_of(table.lower(), "noadjust")
    if method in _RANGE_METHODS.lower().split():
        if not allows_ranges:
            raise invalid_option("mcompare", f"{method} is for the command pwcompare.")
        given.refuse("adjustall", f"It does not go with {method}.")
    return method, "adjustall" in given


def uses_ranges(method: str) -> bool:
    return method in _RANGE_METHODS.lower().split()


def require_ordinary_regression(method: str, fit: Estimates) -> None:
    if fit.command != "regress" or fit.macro("vce") != "ols":
        hint = "It assumes the errors of regress with vce(ols). Try bonferroni or sidak."
        raise StataError(322, f"method {method} is not allowed after this fit", hint)


def cells_of(e: Estimates, labelled: bool = True) -> list[Cell]:
    cells = e.record(Legend).cells
    return cells if labelled else [cell.unlabelled() for cell in cells]


def compared(e: Estimates, labelled: bool = True) -> tuple[Estimates, list[Cell]]:
    """The pairwise differences if there are any, and else the results themselves."""
    cells, pairs = cells_of(e, labelled), e.record(Legend).pairs
    if not pairs:
        return e, cells
    differences = e.copy()
    differences.update(**{name: e.matrix(f"{name}_vs") for name in ("b", "error")})
    differences.update(V=e.results.get("V_vs"))
    return differences, [paired_cell(cells[i], cells[j], n) for n, (i, j) in enumerate(pairs, 1)]


def families(e: Estimates) -> list[Family | None]:
    """One for each result of `compared`; None where nothing is adjusted."""
    legend, (results, cells) = e.record(Legend), compared(e)
    found: list[Family | None] = [None] * len(cells)
    if legend.method == "noadjust" or "V" not in results:
        return found
    runs = [places for first, places in runs_of(cells) if not first.is_base]
    for places in [sum(runs, [])] if legend.adjusts_all else runs:
        sizes = _sizes(e, results, places)
        for place, size in zip(places, sizes, strict=True):
            found[place] = Family(legend.method, size, e.scalar("df_r"))
    return found


def _sizes(e: Estimates, results: Estimates, places: list[int]) -> Sequence[int]:
    legend = e.record(Legend)
    if legend.method == "scheffe":
        return [wald.rank(results.V[np.ix_(places, places)])] * len(places)
    if legend.method not in ("tukey", "snk", "duncan"):
        return [len(places)] * len(places)
    pairs = [legend.pairs[place] for place in places]
    ranked = sorted({margin for pair in pairs for margin in pair}, key=e.b.__getitem__)
    if legend.method == "tukey":
        return [len(ranked)] * len(pairs)
    return [abs(ranked.index(one) - ranked.index(other)) + 1 for one, other in pairs]


def adjusted_rows(e: Estimates, level: float) -> list[Interval]:
    """One for each result of `compared`, as the table and the plot show it."""
    results = compared(e)[0]
    rows = coefficient_intervals(results, level)
    rows = [f.adjusted(row, level) if f else row for f, row in zip(families(e), rows, strict=True)]
    return [Interval.fixed(np.nan) if is_lost(results, p) else row for p, row in enumerate(rows)]
