"""The tables of margins, of their contrasts, and of their pairwise comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_letters

import numpy as np

from pystatml.commands.margins.comparisons import METHOD_TITLES, adjusted_rows, cells_of, compared
from pystatml.commands.margins.legend import Legend
from pystatml.data.terms import unmarked
from pystatml.errors import StataError
from pystatml.estimation.margins.cells import Cell, is_lost, runs_of
from pystatml.estimation.reporting import Report
from pystatml.inference.estimates import Estimates
from pystatml.inference.multiple import letter_groups
from pystatml.output.coefficient_table import NARROWEST_STUB, CoefficientTable
from pystatml.output.formats import count, general
from pystatml.output.ruled import stub_cell
from pystatml.output.term_rows import Stub

_NOT_ESTIMABLE = "(not estimable)"
# A comparison whose labels were cut could not be told from the next, so its table may be wide.
_WIDEST_LINE = 255


def method_title(e: Estimates) -> str:
    method = e.record(Legend).method
    return METHOD_TITLES.get(method, method.capitalize())


def results_table(
    report: Report, cells: Sequence[Cell], adjustment: str = "", sorts: bool = False
) -> CoefficientTable:
    """Of `report.shown`. A factor that is only tested has rows only if an option asks for them."""
    e, rows = report.e, report.shown
    title = "Contrast" if cells[0].is_contrast else e.macro("derivatives") or "Margin"
    style = replace(report.style, linesize=_WIDEST_LINE) if e.record(Legend).pairs else report.style
    title = report.eform.title if report.eform else title
    table = CoefficientTable(style, "", title, e.macro("vcetype"), "t" if "df_r" in e else "z")
    table.adjustment = adjustment
    notes = [_note(report, cell, position) for position, cell in enumerate(cells)]
    if not any(cell.levels for cell in cells):
        table.terms([name for _, name in e.names], rows, notes, report.session.data.label_of)
        return table
    equation = None
    for first, places in runs_of(cells):
        if not has_rows(e, first):
            continue
        if first.equation != equation and first.equation:
            table.equation(unmarked(first.effect), "(base outcome)" if first.is_base else "")
        elif equation is not None and not (style.squish or first.is_base):
            table.stub(Stub(""))
        equation = first.equation
        if first.levels and not first.is_base:
            table.stub(Stub(first.term))
        for p in () if first.is_base else sorted(places, key=e.b.__getitem__) if sorts else places:
            table.stub(Stub(cells[p].text or "_cons", p, bool(first.levels)), rows[p], notes[p])
    return table


def has_rows(e: Estimates, cell: Cell) -> bool:
    is_asked = {"effects", "cieffects", "pveffects"} & set(e.record(Legend).contrast_options)
    return bool(is_asked) or not any(level.is_joint for level in cell.levels)


def _note(report: Report, cell: Cell, position: int) -> str:
    row = report.intervals[position]
    if is_lost(report.e, position):
        return _NOT_ESTIMABLE
    if report.style.legend:
        return f"_b[{report.e.names[position]}]"
    if cell.is_base:
        return "(base)"
    return "(omitted)" if row.b == 0 and np.isnan(row.se) else ""


def comparison_counts(e: Estimates) -> list[str]:
    """How many comparisons mcompare() allows for."""
    runs = [(first, places) for first, places in runs_of(compared(e)[1]) if not first.is_base]
    rows = [(first.title, len(places)) for first, places in runs]
    if e.record(Legend).adjusts_all:
        rows = [("Total", sum(size for _, size in rows))]
    body = [(Stub(title), f"{count(size):>13}") for title, size in rows]
    return ruled_table([f"{'Number of':>13}", f"{'comparisons':>13}"], body)


def ruled_table(titles: Sequence[str], body: Sequence[tuple[Stub, str]]) -> list[str]:
    width = max(NARROWEST_STUB, *(len(stub.text) + stub.is_level for stub, _ in body))
    inner = max(map(len, titles))
    outer = "-" * (width + 2 + inner)
    return [
        outer,
        *(f"{'':{width}} |{title}" for title in titles),
        f"{'-' * (width + 1)}+{'-' * inner}",
        *(f"{stub_cell(stub, width)} |{text}" for stub, text in body),
        outer,
    ]


def groups_table(report: Report, sorts: bool) -> list[str]:
    """Margins that do not differ significantly share a letter."""
    e, level, cells = report.e, report.style.level, cells_of(report.e, report.style.value_labels)
    tests = zip(e.record(Legend).pairs, adjusted_rows(e, level), strict=True)
    differing = [pair for pair, row in tests if row.p < 1 - level / 100]
    body: list[tuple[Stub, str]] = []
    for first, places in (run for run in runs_of(cells) if not run[0].is_base):
        ranked = sorted((p for p in places if not is_lost(e, p)), key=e.b.__getitem__)
        groups = [group for group in letter_groups(ranked, differing) if len(group) > 1]
        if len(groups) > len(ascii_letters):
            raise StataError(198, "too many groups to give each a letter")
        body += [(Stub(""), "")] if body else []
        body.append((Stub(first.title), ""))
        for p in sorted(places, key=e.b.__getitem__) if sorts else places:
            pairs = zip(ascii_letters.swapcase(), groups, strict=False)
            letters = "".join(letter if p in group else " " for letter, group in pairs)
            figures = f"{general(report.shown[p].b):>11}{general(report.shown[p].se):>11}"
            text = f"{'.':>11}  {_NOT_ESTIMABLE}" if is_lost(e, p) else f"{figures}{letters:>13}"
            body.append((Stub(cells[p].text, p, True), text.rstrip()))
    title = report.eform.title if report.eform else e.macro("derivatives") or "Margin"
    titles = [
        f"{e.macro('vcetype'):>24}{method_title(e):>11}",
        f"{title:>11}   {'std' if 'vcetype' in e else 'Std'}. err.{'Groups':>12}",
    ]
    return [
        *ruled_table(titles, body),
        "Note: Margins sharing a letter in the group label are not",
        f"      significantly different at the {general(100 - level)}% level.",
    ]
