"""Prints margins: the legend, the joint tests of contrasts, and the table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.margins.joint_tests import tests_table
from pystatml.commands.margins.legend import Legend
from pystatml.data.terms import is_base, unmarked
from pystatml.estimation.margins.cells import Cell, is_lost, runs_of
from pystatml.estimation.reporting import Report
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.headers import header
from pystatml.output.term_rows import Stub
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_NOT_ESTIMABLE = "(not estimable)"


@dataclass
class LastMargins(Scratch):
    """For marginsplot."""

    e: Estimates | None = None


def show(session: Session, e: Estimates, options: Options) -> None:
    report, cells = Report(session, e, options), e.record(Legend).cells
    lines, wanted = _heading(report), e.record(Legend).contrast_options
    if cells[0].is_contrast:
        report.style = replace(report.style, pvalues=report.style.pvalues and "effects" in wanted)
        if "nowald" not in wanted and "V" in e:
            lines += ["", *tests_table(e, cells)]
    footer = []
    if any(cell.effect[:1].isdigit() for cell in cells):
        title = e.macro("derivatives")
        footer.append(
            f"Note: {title} for factor levels is the discrete change from the base level."
        )
    report.print(lines, _table(report, cells), footer)


def _heading(report: Report) -> list[str]:
    e = report.e
    counts = [report.number("Number of obs", "N")]
    if "N_sub" in e:
        counts.append(report.number("Subpop. no. obs", "N_sub"))
    vce = (
        [f"Model VCE: {e.record(Legend).model_vce}"]
        if e.record(Legend).model_vce and "V" in e
        else []
    )
    responses = e.record(Legend).responses
    entries = {
        "Expression:": responses[0] if len(responses) == 1 else "",
        f"{e.macro('derivatives')} wrt:": " ".join(
            effect for effect in e.macro("xvars").split() if not is_base(effect)
        ),
        "Over:": e.macro("over"),
        **e.record(Legend).sole,
    }
    width = max(map(len, entries))
    legend = [f"{title:<{width}} {text}" for title, text in entries.items() if text]
    at = [] if "noatlegend" in report.options else _at_lines(e.record(Legend).at_legend)
    sections = [legend + at]
    if len(responses) > 1:
        sections = [legend, [f"{n}._predict: {text}" for n, text in enumerate(responses, 1)], at]
    lines = header([e.macro("title"), *vce], counts, value_width=0)
    return lines + [line for section in sections if section for line in ("", *section)]


def _at_lines(settings: Sequence[Sequence[Sequence[str]]]) -> list[str]:
    entries = [entry for setting in settings for entry in setting]
    if not entries:
        return []
    name_width, value_width = (max(len(entry[n]) for entry in entries) for n in (0, 1))
    titles = [f"{n + 1}._at:" for n in range(len(settings))] if settings[1:] else ["At:"]
    lines = []
    for title, setting in zip(titles, settings, strict=True):
        texts = [
            f"{name:<{name_width}} {'=' if value else ' '} {value:>{value_width}} {remark}"
            for name, value, remark in setting
        ]
        for place, text in enumerate(texts or ["(asobserved)"]):
            lines.append(f"{'' if place else title:<{len(titles[-1])}} {text}".rstrip())
    return lines


def _table(report: Report, cells: Sequence[Cell]) -> CoefficientTable:
    e = report.e
    title = "Contrast" if cells[0].is_contrast else e.macro("derivatives") or "Margin"
    statistic = "t" if "df_r" in e else "z"
    table = CoefficientTable(report.style, "", title, e.macro("vcetype"), statistic)
    notes = [_note(report, cell, position) for position, cell in enumerate(cells)]
    rows = [Interval.fixed(np.nan) if is_lost(e, p) else row for p, row in enumerate(report.shown)]
    report.shown = rows
    if not any(cell.levels for cell in cells):
        table.terms([name for _, name in e.names], rows, notes, report.session.data.label_of)
        return table
    effect = None
    for first, places in runs_of(cells):
        if first.effect != effect and first.effect:
            table.equation(unmarked(first.effect), "(base outcome)" if first.is_base else "")
        elif effect is not None and not (report.style.squish or first.is_base):
            table.stub(Stub(""))
        effect = first.effect
        if first.levels and not first.is_base:
            table.stub(Stub(first.term))
        for p in () if first.is_base else places:
            cell = cells[p] if report.style.value_labels else _unlabelled(cells[p])
            table.stub(Stub(cell.text or "_cons", p, bool(cell.levels)), rows[p], notes[p])
    return table


def _unlabelled(cell: Cell) -> Cell:
    return cell._replace(levels=tuple(level._replace(label="") for level in cell.levels))


def _note(report: Report, cell: Cell, position: int) -> str:
    row = report.shown[position]
    if is_lost(report.e, position):
        return _NOT_ESTIMABLE
    if report.style.legend:
        return f"_b[{report.e.names[position]}]"
    if cell.is_base:
        return "(base)"
    return "(omitted)" if row.b == 0 and np.isnan(row.se) else ""
