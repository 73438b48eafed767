"""Prints margins: the legend, the joint tests of contrasts, and the tables that are wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.margins.comparisons import adjusted_rows, cells_of, compared
from pystatml.commands.margins.joint_tests import tests_table
from pystatml.commands.margins.legend import Legend
from pystatml.commands.margins.tables import (
    comparison_counts,
    groups_table,
    has_rows,
    method_title,
    results_table,
)
from pystatml.commands.postestimation.derived import publish
from pystatml.data.terms import is_base
from pystatml.estimation.margins.cells import is_lost
from pystatml.estimation.reporting import Eform, Report, table_style
from pystatml.inference.estimates import Estimates, Result
from pystatml.inference.intervals import Interval
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.headers import header
from pystatml.runtime.call import Call
from pystatml.runtime.scratch import Scratch
from pystatml.runtime.session import Session
from pystatml.syntax.option_tables import exclusive
from pystatml.syntax.options import Options, parse_options

_EFORMS = {"eform": "exp(b)", "or": "Odds ratio", "hr": "Haz. ratio", "irr": "IRR", "rrr": "RRR"}
EFORM_OPTIONS = exclusive("EForm EForm() or hr IRr RRr")


@dataclass
class LastMargins(Scratch):
    """For marginsplot."""

    e: Estimates | None = None


def conclude(session: Session, e: Estimates, options: Options) -> None:
    """Print the results, and leave them in r()."""
    _show(session, e, options)
    publish(session, e, "post" in options)
    session.r |= {"cmd": e.command}
    session.state(LastMargins).e = e


def replayed(session: Session, call: Call, command: str, display_options: str) -> bool:
    """Show posted results again, if that is what the call asks for."""
    if session.e.command != command or call.text[:1] not in ("", ","):
        return False
    options = parse_options(call.text, f"{display_options} *")
    if not options.others:
        conclude(session, session.e, options)
    return not options.others


def _show(session: Session, e: Estimates, options: Options) -> None:
    legend, report = e.record(Legend), _report(session, e, options)
    wanted, is_contrast = legend.contrast_options, legend.cells[0].is_contrast
    session.out.lines(["", *(_heading(report) if e.command == "margins" else _short_heading(e))])
    if is_contrast and "nowald" not in wanted and "V" in e:
        session.out.lines(["", *tests_table(e)])
    if legend.method != "noadjust":
        session.out.lines(["", *comparison_counts(e)])
    if not legend.pairs:
        has_table = "noeffects" not in wanted and any(has_rows(e, cell) for cell in legend.cells)
        _show_compared(session, e, options, has_table)
        return
    margins = _show_margins(report, "cimargins" in wanted)
    if "groups" in wanted and "V" in e:
        session.out.lines(["", *groups_table(report, "sort" in wanted)])
    is_asked = {"effects", "cieffects", "pveffects"} & set(wanted)
    is_shown = bool(is_asked) or not {"groups", "cimargins"} & set(wanted)
    differences = _show_compared(session, e, options, is_shown)
    session.r |= {"table": margins, "table_vs": differences}


def _report(session: Session, e: Estimates, options: Options) -> Report:
    option = options.one_of(" ".join(_EFORMS))
    eform = Eform(option, options.text(option) or _EFORMS[option]) if option else None
    report = Report(session, e, options, eform)
    report.style = replace(report.style, errors="V" in e)
    return report


def _show_margins(report: Report, is_shown: bool) -> Result:
    """The margins that are compared in pairs, with intervals that are never adjusted."""
    e, style = report.e, report.style
    report.shown = [
        Interval.fixed(np.nan) if is_lost(e, p) else r for p, r in enumerate(report.shown)
    ]
    report.style = replace(style, pvalues=False)
    sorts = "sort" in e.record(Legend).contrast_options
    table = results_table(report, cells_of(e, style.value_labels), "Unadjusted", sorts)
    return _printed(report, table, is_shown)


def _show_compared(session: Session, e: Estimates, options: Options, is_shown: bool) -> Result:
    legend, labelled = e.record(Legend), table_style(session, options).value_labels
    (results, cells), wanted = compared(e, labelled), set(legend.contrast_options)
    report = _report(session, results, options)
    rows = adjusted_rows(e, report.style.level)
    report.shown = [row.exponentiated() for row in rows] if report.eform else rows
    if cells[0].is_contrast:
        has_tests = bool({"effects", "pveffects"} & wanted)
        has_intervals = not has_tests or bool({"effects", "cieffects"} & wanted)
        style = report.style
        report.style = replace(
            style, pvalues=style.pvalues and has_tests, intervals=style.intervals and has_intervals
        )
    adjustment = method_title(e) if legend.pairs or legend.method != "noadjust" else ""
    return _printed(report, results_table(report, cells, adjustment, "sort" in wanted), is_shown)


def _printed(report: Report, table: CoefficientTable, is_shown: bool) -> Result:
    """Returns what r(table) holds."""
    e, out, footer = report.e, report.session.out, []
    if any(cell.effect[:1].isdigit() for cell in e.record(Legend).cells):
        title = e.macro("derivatives")
        footer.append(
            f"Note: {title} for factor levels is the discrete change from the base level."
        )
    with out.muted(not is_shown):
        out.line()
        report.print([], table, footer)
    return report.session.r["table"]


def _short_heading(e: Estimates) -> list[str]:
    return [e.macro("title"), "", f"Margins: {e.macro('margin_method')}"]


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
