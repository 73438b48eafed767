"""outreg2's table in each of its forms: text, LaTeX, Word and Excel."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.commands.tables.outreg2.sheet import EQUATIONS, LABELS, VARIABLES, Sheet
from pystatml.data.matrix import Name
from pystatml.output.latex_tables import spaced_across
from pystatml.output.results_table import RULE, Cell, Look, ResultsTable, Row, is_figures
from pystatml.output.table_files import file_content
from pystatml.output.table_writers import SPACED_LATEX, WRITERS

_MARKS = "*+†‡abc"
_PAGE = r"\setlength{\pdfpagewidth}{%s} \setlength{\pdfpageheight}{%s}"


def _cell(text: str) -> Cell:
    figures = text.rstrip(_MARKS)
    stars = text[len(figures) :]
    return Cell(figures, stars, is_number=True) if is_figures(figures) else Cell(text)


def results_table(sheet: Sheet, shows_names: bool = False) -> ResultsTable:
    """Labels take the place of the names, unless both are to be shown."""
    stubs = [EQUATIONS] if any(name.eq for name in sheet.rows) else []
    stubs += [VARIABLES, LABELS] if shows_names and sheet.labels else [VARIABLES]

    def row(words: dict[str, str], texts: list[str], is_head: bool = False) -> Row:
        label, *others = (words.get(stub, "") for stub in stubs)
        cells = [*(Cell(text, look=Look("left")) for text in others), *map(_cell, texts)]
        return Row(label, cells, "head" if is_head else "body")

    blank = row({}, [""] * len(sheet.columns))
    *upper, last = _heads(sheet)
    rows = [*(row({}, line, True) for line in upper), row({s: s for s in stubs}, last, True)]
    rows += [RULE, blank, *(row(*line) for line in _body(sheet, LABELS in stubs)), blank]
    rows += [row({VARIABLES: n}, [c.foot.get(n, "") for c in sheet.columns]) for n in sheet.foot]
    table = ResultsTable(
        rows, [False] * len(blank.cells), title=" ".join(sheet.titles), notes=sheet.notes
    )
    label_width, *widths = table.column_widths()
    table.label_width, table.cell_width = min(label_width, 40), min(max(widths), 24)
    table.label_columns = len(stubs)
    return table


def _heads(sheet: Sheet) -> list[list[str]]:
    """The numbers of the columns, then their titles, which end on one line."""
    height = max(1, *(len(column.heads) for column in sheet.columns))
    padded = [
        [f"({number})", *[""] * (height - len(column.heads)), *column.heads]
        for number, column in enumerate(sheet.columns, 1)
    ]
    return [list(line) for line in zip(*padded, strict=True)]


def _body(sheet: Sheet, shows_names: bool) -> Iterator[tuple[dict[str, str], list[str]]]:
    for previous, name in zip([Name("", ""), *sheet.rows], sheet.rows, strict=False):
        label = sheet.labels.get(name.name, "")
        words = {
            EQUATIONS: name.eq if name.eq != previous.eq else "",
            VARIABLES: name.name if shows_names else label or name.name,
            LABELS: label,
        }
        blocks = [column.blocks.get(name, []) for column in sheet.columns]
        for line in range(max(map(len, blocks))):
            yield {} if line else words, [b[line] if line < len(b) else "" for b in blocks]


def text_form(sheet: Sheet) -> bytes:
    """Every line has all its tabs, even a title's or a note's."""
    table = results_table(sheet, shows_names=True)
    blanks = [Cell()] * len(table.starred)
    above, below = ([Row(text, blanks) for text in texts] for texts in (sheet.titles, sheet.notes))
    table.rows, table.is_fragment = [*above, *table.rows, *below], True
    return WRITERS["tab"].text(table).encode(errors="replace")


def latex_form(sheet: Sheet, shows_names: bool, choices: list[str]) -> bytes:
    table = results_table(sheet, shows_names)
    columns = "l" * table.label_columns + "c" * len(sheet.columns)
    above = [rf"\begin{{tabular}}{{{columns}}}", *(spaced_across(table, t) for t in sheet.titles)]
    above[-1] += r" \hline"
    below = [*(spaced_across(table, f" {note}") for note in sheet.notes), r"\end{tabular}"]
    if "fragment" not in choices:
        page = ("11in", "8.5in") if "landscape" in choices else ("8.5in", "11in")
        options = "landscape" if "landscape" in choices else ""
        above = [
            rf"\documentclass[{options}]{{article}}",
            _PAGE % page,
            r"\begin{document}",
            *above,
        ]
        below.append(r"\end{document}")
    table.opening, table.closing = above, below
    return SPACED_LATEX.text(table).encode(errors="replace")


def office_form(sheet: Sheet, shows_names: bool, format: str) -> bytes:
    return file_content([results_table(sheet, shows_names)], format)
