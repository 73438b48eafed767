"""Writes a table of results in LaTeX."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from pystatml.output.results_table import Cell, ResultsTable

# pdflatex stops at these characters, which labels often have.
_SYMBOLS = """
α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta κ kappa λ lambda μ mu ν nu ξ xi
π pi ρ rho σ sigma τ tau φ phi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Π Pi Σ Sigma
Φ Phi Ψ Psi Ω Omega ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty ∂ partial
"""
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
    | {sign: rf"\ensuremath{{\{name}}}" for sign, name in re.findall(r"(\S) (\w\w+)", _SYMBOLS)}
)
_CROSS_REFERENCE = re.compile(r"(.*?)(\\label\{[\w:.-]+\})?\s*", re.DOTALL)


class Rules(NamedTuple):
    top: str
    middle: str
    bottom: str
    gap: str


PLAIN = Rules(r"\hline\hline", r"\hline", r"\hline\hline", "[1em]")
BOOKTABS = Rules(r"\toprule", r"\midrule", r"\bottomrule", r"\addlinespace")


def _escaped(table: ResultsTable, text: str) -> str:
    return text.translate(_ESCAPES) if table.latex.is_escaped else text


def _text(table: ResultsTable, text: str) -> str:
    # After the \\ that ends a row, [ and * would be read as its arguments.
    return ("{}" if text.lstrip().startswith(("[", "*")) else "") + _escaped(table, text)


def _stars(table: ResultsTable, marks: str) -> str:
    return rf"\{table.latex.star_command}{{{_escaped(table, marks)}}}" if marks else ""


def title(table: ResultsTable) -> str:
    parts = _CROSS_REFERENCE.fullmatch(table.title)
    assert parts is not None
    return _text(table, parts[1]) + (parts[2] or "")


def legend(table: ResultsTable) -> str:
    return ", ".join(rf"{_stars(table, mark)} \(p<{level}\)" for mark, level in table.stars.levels)


def note(table: ResultsTable, text: str) -> str:
    return legend(table) if text == ", ".join(table.stars.legend()) else _text(table, text)


def _environment(table: ResultsTable) -> str:
    return "longtable" if table.latex.is_long else "tabular*" if table.latex.width else "tabular"


def opening(rules: Rules, table: ResultsTable) -> Iterator[str]:
    latex = table.latex
    if latex.packages is not None:
        needed = ["booktabs"] if rules is BOOKTABS else []
        if latex.is_long:
            needed.append("longtable")
        yield r"\documentclass{article}"
        yield from (rf"\usepackage{{{name}}}" for name in (*needed, *latex.packages))
        yield r"\begin{document}"
    yield r"\begin{table}[htbp]\centering" if latex.is_float else "{"
    yield r"\def\sym#1{\textsuperscript{#1}}"
    caption = [rf"\caption{{{title(table)}}}"] if table.title else []
    yield from caption if latex.is_float else ()
    columns = f"l*{{{len(table.starred)}}}{{{latex.alignment}}}"
    stretch = r"@{\hskip\tabcolsep\extracolsep\fill}"
    shape = f"{{{latex.width}}}{{{stretch}{columns}}}" if latex.width else f"{{{columns}}}"
    yield rf"\begin{{{_environment(table)}}}{shape}"
    yield from (rf"{line}\\" for line in caption if latex.is_long)
    if table.has_rules:
        yield rules.top


def closing(rules: Rules, table: ResultsTable) -> Iterator[str]:
    if table.has_rules:
        yield rules.bottom
    span = len(table.starred) + 1
    for text in table.all_notes():
        yield rf"\multicolumn{{{span}}}{{l}}{{\footnotesize {note(table, text)}}}\\"
    yield rf"\end{{{_environment(table)}}}"
    yield r"\end{table}" if table.latex.is_float else "}"
    if table.latex.packages is not None:
        yield r"\end{document}"


def row_lines(rules: Rules, table: ResultsTable, place: int) -> list[str]:
    row = table.rows[place]
    if row.kind in ("rule", "gap"):
        return [rules.middle if row.kind == "rule" else rules.gap]
    label = _styled(row.all_cells[0], _text(table, row.label))
    if table.latex.raises_squares:
        label = re.sub(r"\bR-sq(uared)?$", r"\\(R^{2}\\)", label)
    label = _aligned(row.all_cells[0], label, "l")
    written = _heading if row.kind == "head" else _entry
    cells = [written(table, cell) for cell in row.cells if cell.span]
    return ["&".join([label.ljust(table.label_width), *cells]) + r"\\"]


def _heading(table: ResultsTable, cell: Cell) -> str:
    text = cell.markup.around(_styled(cell, _text(table, cell.text)))
    side = cell.look.align[:1] or "c"
    is_own_markup = r"\multicolumn" in text
    return text if is_own_markup else rf"\multicolumn{{{cell.span}}}{{{side}}}{{{text}}}"


def _entry(table: ResultsTable, cell: Cell) -> str:
    text = cell.text if cell.is_number else _text(table, cell.text)
    text = cell.markup.around(_styled(cell, text))
    text = f"{text:>{table.cell_width}}{_stars(table, cell.stars):<{9 if table.stars else 0}}"
    return _aligned(cell, text, table.latex.alignment)


def _styled(cell: Cell, text: str) -> str:
    if text and cell.look.is_bold:
        text = rf"\textbf{{{text}}}"
    if text and cell.look.is_italic:
        text = rf"\textit{{{text}}}"
    space = rf"\hspace*{{{cell.look.indent}em}}" if cell.look.indent else ""
    return text + space if cell.look.align == "right" else space + text


def _aligned(cell: Cell, text: str, usual: str) -> str:
    side = cell.look.align[:1] or usual
    return text if side == usual or not text.strip() else rf"\multicolumn{{1}}{{{side}}}{{{text}}}"


# As outreg2 spaces it


def _spaced_text(table: ResultsTable, text: str) -> str:
    return _escaped(table, text).replace(r"\textless{}", "$<$").replace(r"\textgreater{}", "$>$")


def spaced_across(table: ResultsTable, text: str) -> str:
    """A title or note."""
    return rf"\multicolumn{{{len(table.starred) + 1}}}{{c}}{{{_spaced_text(table, text)}}} \\"


def spaced_row(table: ResultsTable, place: int) -> list[str]:
    """A rule ends the line of the row above it."""
    row, is_last = table.rows[place], place == len(table.rows) - 1
    if row.kind == "rule":
        return []
    cells = [_spaced_text(table, cell.text + cell.stars) for cell in row.cells]
    line = " & ".join([_text(table, row.label), *cells]) + r" \\"
    if is_last:
        return [rf" {line} \hline"]
    return [rf"{line} \hline" if table.rows[place + 1].kind == "rule" else line]
