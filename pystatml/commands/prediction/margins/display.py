"""Prints margins: the legend, the joint tests of contrasts, and the table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from pystatml.commands.estimation.reporting import Report
from pystatml.commands.prediction.margins.cells import Cell, Level
from pystatml.data.matrix import Matrix
from pystatml.data.terms import is_base, unmarked
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval
from pystatml.inference.wald import wald_test
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.coefficient_table import NARROWEST_STUB, CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.output.headers import header
from pystatml.output.ruled import stub_cell
from pystatml.output.term_rows import Stub
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_NOT_ESTIMABLE = "(not estimable)"
_TESTS_WIDTH = 34


@dataclass
class LastMargins:
    """For marginsplot."""

    e: Estimates | None = None


def cells_of(e: Estimates) -> list[Cell]:
    return [Cell(effect, tuple(Level(*n) for n in levels)) for effect, levels in e.hidden["cells"]]


def is_lost(e: Estimates, position: int) -> bool:
    return bool(e.matrix("error").values[0, position])


def show(session: Session, e: Estimates, options: Options) -> None:
    report, cells = Report(session, e, options), cells_of(e)
    lines, wanted = _heading(report), e.hidden["contrast_options"]
    if cells[0].is_contrast:
        report.style = replace(report.style, pvalues=report.style.pvalues and "effects" in wanted)
        if "nowald" not in wanted and "V" in e:
            lines += ["", *_tests_table(e, cells)]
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
    counts += [report.number("Subpop. no. obs", "N_sub")] if "N_sub" in e else []
    vce = [f"Model VCE: {e.hidden['model_vce']}"] if e.hidden["model_vce"] and "V" in e else []
    responses = e.hidden["responses"]
    entries = {
        "Expression:": responses[0] if len(responses) == 1 else "",
        f"{e.macro('derivatives')} wrt:": " ".join(
            effect for effect in e.macro("xvars").split() if not is_base(effect)
        ),
        "Over:": e.macro("over"),
        **e.hidden["sole"],
    }
    width = max(map(len, entries))
    legend = [f"{title:<{width}} {text}" for title, text in entries.items() if text]
    at = [] if "noatlegend" in report.options else _at_lines(e.hidden["at_legend"])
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


def _terms(cells: Sequence[Cell]) -> Iterator[tuple[Cell, list[int]]]:
    """The first cell of each run with one effect and term, and the places of the run."""
    for _, run in groupby(range(len(cells)), lambda p: (cells[p].effect, cells[p].term)):
        places = list(run)
        yield cells[places[0]], places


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
    for first, places in _terms(cells):
        if first.effect != effect and first.effect:
            table.equation(unmarked(first.effect), "(base outcome)" * first.is_base)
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


def _tests_table(e: Estimates, cells: Sequence[Cell]) -> list[str]:
    """A test of each contrast, and of each term's together. It stores them in `e` as it goes."""
    rows: list[tuple[Stub, list[int]]] = []
    for first, places in _terms(cells):
        title = f"{unmarked(first.effect)}: {first.term}" if first.effect else first.term
        if first.is_base:
            continue
        rows += [(Stub(""), [])] if rows else []
        if len(places) == 1:
            rows.append((Stub(title), places))
            continue
        rows += [(Stub(title), []), *((Stub(cells[p].text, p, True), [p]) for p in places)]
        rows.append((Stub("Joint", None, True), places))
    tests = [_test(e, places) for _, places in rows if places]
    statistic = "F" if "df_r" in e else "chi2"
    e.update(
        **{n: Matrix.of(x) for n, x in zip(("df", statistic, "p"), np.array(tests).T, strict=True)}
    )
    texts = iter(map(_test_cells, tests))
    body = [(stub, next(texts) if places else "") for stub, places in rows]
    if "df_r" in e:
        body += [(Stub(""), ""), (Stub("Denominator"), f"{general(e.scalar('df_r')):>11}")]
    width = max(NARROWEST_STUB, *(len(stub.text) + stub.is_level for stub, _ in body))
    outer = "-" * (width + 2 + _TESTS_WIDTH)
    return [
        outer,
        f"{'':{width}} |{'df':>11}{statistic:>12}{f'P>{statistic}':>11}",
        f"{'-' * (width + 1)}+{'-' * _TESTS_WIDTH}",
        *(f"{stub_cell(stub, width)} |{text}" for stub, text in body),
        outer,
    ]


def _test(e: Estimates, places: list[int]) -> tuple[float, float, float]:
    """The degrees of freedom, the statistic and its p-value."""
    test = wald_test(e.b[places], e.V[np.ix_(places, places)])
    if not test.df or any(is_lost(e, place) for place in places):
        return np.nan, np.nan, np.nan
    if "df_r" not in e:
        return test.df, test.chi2, chi2_tail(test.df, test.chi2)
    return test.df, test.chi2 / test.df, f_tail(test.df, e.scalar("df_r"), test.chi2 / test.df)


def _test_cells(test: tuple[float, float, float]) -> str:
    df, statistic, p = test
    return (
        "  (not testable)"
        if np.isnan(df)
        else f"{df:>11}{fixed(statistic, 2):>12}{fixed(p, 4):>11}"
    )
