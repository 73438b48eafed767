"""matrix list and matlist."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.commands.matrices.arguments import is_symmetric
from pystatml.data import missing
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import invalid_syntax
from pystatml.output import matrix_layouts
from pystatml.output.formats import formatted
from pystatml.output.specified_layout import specified
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_LIST = Grammar("main", "noBlank noHAlf noHeader noNames Format() TItle() nodotz")
_MATLIST = Grammar(
    "main",
    "noBlank noHAlf noNAMes NAMes({Rows|Columns|All|None}) FORmat() TITle() nodotz ROWtitle() "
    "TWidth(integer:4..200) BORder BORder() ALIGNcolnames() COLORcoleq() "
    "UNDerscore TINDent(integer:0..200) LINESIze(integer) CSPec() RSPec() "
    "SHOWcoleq({First|Each|Combined|Lcombined|Rcombined}) "
    "LINes({Oneline|eq|ROWTotal|Rows|None|COLTotal|RCTotal|COlumns|CElls}) "
    "left(integer:0..200) noHeader",
)
_ROUNDING = 1e-13
_BORDERS = "Top Bottom Rows All None Left RIght Columns"
# No rules are drawn between columns, so these keep only their rules between rows.
_ROW_RULES = {"coltotal": "oneline", "rctotal": "rowtotal", "columns": "oneline", "cells": "rows"}


@declares(_LIST)
def list_(session: Session, text: str) -> None:
    parsed = _LIST.parse(text)
    if not parsed.main:
        raise invalid_syntax("Write matrix list NAME.")
    matrix, options = existing_matrix(session, parsed.main), parsed.options
    lines = [] if "noblank" in options else [""]
    if "noheader" not in options:
        kind = "symmetric " if is_symmetric(matrix, _ROUNDING) else ""
        title = f":  {options.text('title')}" if "title" in options else ""
        lines.append(f"{kind}{parsed.main}[{matrix.shape[0]},{matrix.shape[1]}]{title}")
    cells = [[cell.strip() for cell in row] for row in _cells(matrix, options, "%10.0g")]
    lines += matrix_layouts.plain(matrix, cells, session.out.linesize, "nonames" not in options)
    session.out.lines(lines)


@declares(_MATLIST)
def matlist(session: Session, call: Call) -> None:
    """Show a matrix as a ruled table.

    Syntax:
        matlist matrix_expression [, format(%fmt) title(text) rowtitle(text) twidth(#) left(#)
            names(rows|columns|all|none) nonames border[(top|bottom|rows|all|none ...)]
            lines(oneline|eq|rowtotal|rows|none) noblank nohalf nodotz underscore tindent(#)
            linesize(#) showcoleq(first|each|combined|lcombined|rcombined) cspec(spec) rspec(spec)]
    Example:
        matlist e(V), format(%9.4f)
    """
    parsed = _MATLIST.parse(call.text)
    matrix, options = evaluate_matrix(session, parsed.main), parsed.options
    if "noheader" in options:
        session.out.line("note: option noheader skipped; matlist prints no header")
    if skipped := " ".join(_undrawn(options)):
        session.out.line(f"note: {skipped} skipped; that changes only the layout")
    if "underscore" in options:
        matrix = Matrix(matrix.values, _with_blanks(matrix.rows), _with_blanks(matrix.cols))
    indent = options.integer("left", 0)
    if "cspec" in options or "rspec" in options:
        cspec, rspec = options.text("cspec"), options.text("rspec")
        table = list(specified(matrix, cspec, rspec, options.text("rowtitle"), _names(options)))
    else:
        table = _ruled(matrix, options, options.integer("linesize", session.out.linesize) - indent)
    margin = " " * options.integer("tindent", 0)
    title = [margin + options.text("title"), ""] if "title" in options else []
    blank = [] if "noblank" in options else [""]
    session.out.lines([*blank, *title, *(" " * indent + line for line in table)])


def _names(options: Options) -> str:
    return options.keyword("names", "none" if "nonames" in options else "all")


def _borders(options: Options) -> set[str]:
    words = options.text("border").split() or (["rows"] if "border" in options else [])
    return {abbreviations.choose(word, _BORDERS, "border") for word in words}


def _undrawn(options: Options) -> Iterator[str]:
    yield from (f"{name}()" for name in ("aligncolnames", "colorcoleq") if name in options)
    yield from (f"border({x})" for x in sorted(_borders(options) & {"left", "right", "columns"}))
    if options.keyword("lines", "eq") in _ROW_RULES:
        yield "rules between columns"


def _ruled(matrix: Matrix, options: Options, linesize: int) -> list[str]:
    names, borders, lines = _names(options), _borders(options), options.keyword("lines", "eq")
    style = matrix_layouts.Rules(
        row_names=names in ("rows", "all"),
        column_names=names in ("columns", "all"),
        corner=options.text("rowtitle"),
        stub=options.integer("twidth", 12),
        lines=_ROW_RULES.get(lines, lines),
        top=bool(borders & {"top", "rows", "all"}),
        bottom=bool(borders & {"bottom", "rows", "all"}),
        equation_titles=options.keyword("showcoleq", "first"),
    )
    table = matrix_layouts.ruled(matrix, _cells(matrix, options, "%9.0g"), linesize, style)
    if "all" not in borders:
        return table
    width = max(map(len, table))
    return [f"+{line}+" if line[:1] == "-" else f"|{line:<{width}}|" for line in table]


def _with_blanks(names: tuple[Name, ...]) -> tuple[Name, ...]:
    return tuple(Name(*(part.replace("_", " ") for part in name)) for name in names)


def _cells(matrix: Matrix, options: Options, default_format: str) -> list[list[str]]:
    """The rows as text; those of a symmetric matrix end at the diagonal."""
    format = options.text("format", default_format)
    is_halved = "nohalf" not in options and is_symmetric(matrix, _ROUNDING)

    def cell(value: float) -> str:
        is_hidden = "nodotz" in options and value != value and missing.name_of(value) == ".z"
        return "" if is_hidden else formatted(value, format)

    rows = enumerate(matrix.values.tolist(), 1)
    return [list(map(cell, row[:number] if is_halved else row)) for number, row in rows]
