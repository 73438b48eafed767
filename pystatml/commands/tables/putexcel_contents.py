"""What putexcel may put into cells: a value, a matrix, a formula or a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from pystatml.commands.postestimation.fits import current, text_and_options
from pystatml.commands.tables.collect.gathering import shown_coefficients
from pystatml.commands.tables.sheets import CellRange, check_fits
from pystatml.data.files.workbooks import set_cell
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, unsupported
from pystatml.output.collections.arranging import arranged
from pystatml.output.collections.collection import Collections
from pystatml.output.formats import general
from pystatml.output.sheet_tables import fill_sheet
from pystatml.runtime.expressions import evaluate, evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options

#: It writes into an openpyxl sheet, and returns the cells that the formats apply to.
Content: TypeAlias = Callable[[Any, CellRange], CellRange]
_Grid: TypeAlias = Sequence[Sequence[str | float | None]]

_CALL = re.compile(r"(\w+)\s*\((\0*)\)")
_SETS = re.compile(r"([er])(scalar|macro)(s|names)")
_LACKING = "image picture hyperlink ematrices rmatrices ematrixnames rmatrixnames"
_NAMES = "names ROWNames COLNames"


def _word_and_argument(source: str) -> tuple[str, str | None]:
    found = _CALL.fullmatch(scan.outline(source))
    return (found[1], source[found.start(2) : found.end(2)]) if found else (source, None)


def check_content(source: str) -> None:
    if (word := _word_and_argument(source)[0]) in _LACKING.split():
        raise unsupported(f"{word} in putexcel")


def content_of(session: Session, source: str, options: Options) -> Content:
    word, argument = _word_and_argument(source)
    if argument is not None and abbreviations.expand(word, "MATrix"):
        name, own = text_and_options(argument, _NAMES)
        return _matrix(evaluate_matrix(session, name), options.merged(own))
    if argument is not None and word == "formula":
        return _formula(scan.unquote(argument))
    if source == "etable":
        return _block(_coefficients(session))
    if source == "collect":
        return _collection(session)
    if found := _SETS.fullmatch(source):
        grid = _stored(session, *found.groups())
        return _block(list(zip(*grid, strict=True)) if "colwise" in options else grid)
    value = evaluate(session, source)

    def fill(sheet: Any, cells: CellRange) -> CellRange:
        # A merged range has one value; any other range has it in every cell.
        rows, columns = (1, 1) if "merge" in options else cells.shape
        _block([[value] * columns] * rows)(sheet, cells)
        return cells

    return fill


def _block(grid: _Grid, skipped: tuple[int, int] = (0, 0)) -> Content:
    """The formats leave out so many rows and columns of names."""

    def fill(sheet: Any, cells: CellRange) -> CellRange:
        row, column = cells[:2]
        last = row + len(grid) - 1, column + max(map(len, grid), default=0) - 1
        check_fits(*last)
        for i, line in enumerate(grid):
            for j, value in enumerate(line):
                set_cell(_writable(sheet, row + i, column + j), value)
        return CellRange(row + skipped[0], column + skipped[1], *last)

    return fill


def _writable(sheet: Any, row: int, column: int) -> Any:
    cell = sheet.cell(row, column)
    if type(cell).__name__ == "MergedCell":
        raise StataError(198, f"cell {cell.coordinate} is merged into another", "See unmerge.")
    return cell


def _matrix(matrix: Matrix, options: Options) -> Content:
    """Equations have a row or column of their own, where there are any."""

    def names(listed: Sequence[tuple[str, str]], option: str) -> list[list[str]]:
        is_wanted, first = (
            "names" in options or option in options,
            0 if any(eq for eq, _ in listed) else 1,
        )
        return [list(name[first:]) if is_wanted else [] for name in listed]

    left, top = names(matrix.rows, "rownames"), names(matrix.cols, "colnames")
    heads = [[*[None] * len(left[0]), *line] for line in zip(*top, strict=True)]
    body = [[*words, *values] for words, values in zip(left, matrix.values.tolist(), strict=True)]
    return _block([*heads, *body], (len(heads), len(left[0])))


def _formula(text: str) -> Content:
    def fill(sheet: Any, cells: CellRange) -> CellRange:
        _writable(sheet, *cells[:2]).value = f"={text.removeprefix('=')}"
        return cells

    return fill


def _coefficients(session: Session) -> _Grid:
    shown = shown_coefficients(session)
    letter, interval = "t" if shown.df == shown.df else "z", f"[{general(shown.level)}% conf."
    depvar = current(session).macro("depvar")
    grid: list[list[str | float]] = [
        [depvar, shown.title, "Std. err.", letter, f"P>|{letter}|", interval, "interval]"]
    ]
    has_equations, eq = len({name.eq for name in shown.names}) > 1, ""
    for name, row in zip(shown.names, shown.rows, strict=True):
        if has_equations and name.eq != eq:
            grid.append([eq := name.eq])
        grid.append([name.name, *row])
    return grid


def _collection(session: Session) -> Content:
    if not (tables := arranged(session.state(Collections).current).tables):
        raise StataError(459, "there is no table to export", "See collect layout.")

    def fill(sheet: Any, cells: CellRange) -> CellRange:
        fill_sheet(sheet, tables, *cells[:2])
        return cells

    return fill


def _stored(session: Session, source: str, kind: str, part: str) -> _Grid:
    results = session.r if source == "r" else session.e.results
    found = {n: x for n, x in results.items() if isinstance(x, float if kind == "scalar" else str)}
    return [
        [name if part == "names" else x] for name, x in found.items() if not isinstance(x, Matrix)
    ]
