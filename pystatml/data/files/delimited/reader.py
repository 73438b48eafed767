"""From a delimited text file to a Dataset."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, zip_longest

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.files.delimited import detection
from pystatml.data.files.delimited.bulk import bulk_columns
from pystatml.data.files.delimited.columns import ColumnReader
from pystatml.data.files.delimited.fields import Row, extent, is_blank, quoting_notes, split_rows
from pystatml.data.files.delimited.headers import find_header
from pystatml.data.files.delimited.options import PADDING, DelimitedOptions
from pystatml.data.files.imported import Imported, numeric_variable, string_variable, total_notes
from pystatml.data.files.names import LONGEST_LABEL, header_names
from pystatml.data.files.opening import FilePath
from pystatml.data.files.text import read_data_text
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option
from pystatml.numerics.arrays import Floats

_ROWS_FOR_DETECTION = 500
# Of a wide file, fewer rows are looked at.
_CELLS_FOR_DETECTION, _FEWEST_ROWS = 20_000, 50


def read_delimited(path: FilePath, options: DelimitedOptions | None = None) -> Imported:
    options = options or DelimitedOptions()
    text, notes = read_data_text(path, options.encoding)
    if not text.endswith("\n") or text.endswith("\n\n"):
        text = text.rstrip("\n") + "\n"
    text = detection.with_doubled_quotes(text)
    reader = _Reader(text, detection.with_delimiter(text, options), notes)
    data = reader.dataset()
    return Imported(data, notes + total_notes(data))


class _Reader:
    def __init__(self, text: str, options: DelimitedOptions, notes: list[str]) -> None:
        self.text, self.options, self.notes = text, options, notes
        width = max(map(len, self._rows(_FEWEST_ROWS)), default=1)
        enough = min(_ROWS_FOR_DETECTION, max(_CELLS_FOR_DETECTION // width, _FEWEST_ROWS))
        self.head = self._rows(enough + (options.varnames or 0))
        header_row = self._header_row()
        self.header = self.head[header_row - 1] if header_row else []
        self.skipped = max(header_row, options.rowrange[0] - 1)
        rows = self.head[self.skipped : options.rowrange[1]] or self.head[header_row:]
        self.sample = [row for row in rows if not is_blank(row)]
        self.notation, remarks = detection.find_notation(self.sample, options)
        notes += remarks
        self.column_reader = ColumnReader(
            self.notation, "double" if options.asdouble else "float", notes
        )

    def dataset(self) -> Dataset:
        columns = self._columns_in_bulk() or self._columns()
        data = Dataset(len(columns[0]) if columns else 0)
        positions = self._positions(columns)
        headers = [_cell(self.header, position).strip() for position in positions]
        for position, header, name in zip(positions, headers, self._names(headers), strict=True):
            variable = self._variable(columns[position - 1], name, position)
            label = "" if header == name else " ".join(header.split())[:LONGEST_LABEL]
            data.add(name, variable.described(label=label))
        return data

    def _rows(self, count: int | None) -> list[Row]:
        limit = count and min(count, len(self.text))
        return list(islice(split_rows(self.text, self.options), limit))

    def _header_row(self) -> int:
        number = self.options.varnames
        if number is None and detection.has_row_labels(self.text, self.options):
            number = next(n for n, row in enumerate(self.head, 1) if not is_blank(row))
            self.head[number - 1].insert(0, "")
            self.notes.append("the first column has no name, and was taken for R's row names")
        if number is None:
            number, remarks = find_header(self.head)
            self.notes += remarks
        if number > len(self.head):
            raise invalid_option("varnames", f"The file ends at row {len(self.head):,}.")
        return number

    def _columns_in_bulk(self) -> Sequence[Floats | Sequence[str]] | None:
        width = len(self.header or next(iter(self.sample), []))
        if self.options.keeps_empty_rows:
            return None
        if not width or any(extent(row) > extent(self.header or row) for row in self.sample):
            return None
        is_text = [self._needs_cells(position) for position in range(1, width + 1)]
        bulk = bulk_columns(self.text, self.skipped, is_text, self.notation, self.options)
        if bulk is None:
            return None
        self._note_blank_rows(bulk.blank_rows)
        return bulk.columns

    def _needs_cells(self, position: int) -> bool:
        cells = {_cell(row, position) for row in self.sample[:_FEWEST_ROWS]}
        return position in self.options.stringcols or None in map(self.notation.number, cells)

    def _note_blank_rows(self, count: int) -> None:
        if count > 0:
            self.notes.append(f"{count:,} blank row{' was' if count == 1 else 's were'} skipped")

    def _columns(self) -> Sequence[Sequence[str]]:
        rows = self._rows(self.options.rowrange[1])
        if '"' in self.text:
            self.notes += quoting_notes(rows, self.options)
        numbered = enumerate(rows[self.skipped :], self.skipped + 1)
        filled = {number: row for number, row in numbered if self._is_observation(row)}
        self._note_blank_rows(len(rows) - self.skipped - len(filled))
        self._check_widths(filled)
        columns = list(zip_longest(*filled.values(), fillvalue=""))
        return columns + [("",) * len(filled)] * (len(self.header) - len(columns))

    def _is_observation(self, row: Row) -> bool:
        return not is_blank(row) or (self.options.keeps_empty_rows and len(row) > 1)

    def _check_widths(self, rows: dict[int, Row]) -> None:
        """A row that is too long usually has its values in the wrong columns."""
        first = self.header or next(iter(rows.values()), [])
        width, needed = len(first), extent(first)
        if long := [n for n, row in rows.items() if len(row) > width and extent(row) > width]:
            problem = f"row {long[0]:,} has {extent(rows[long[0]])} fields, not {width}"
            if self.header and self.options.varnames is None and not self.options.colrange[1]:
                raise StataError(
                    459,
                    problem,
                    "A value may hold the delimiter without quotes, or delimiters() should name "
                    "another.\nWith varnames(#) the extra fields are read as further variables.",
                )
            self.notes.append(f"{problem}; the extra fields are further variables")
        if short := [number for number, row in rows.items() if len(row) < needed]:
            others = f" (and so do {len(short) - 1:,} more)" if short[1:] else ""
            self.notes.append(
                f"row {short[0]:,} has fewer than {needed} fields{others}; the rest are missing"
            )

    def _positions(self, columns: Sequence[Floats | Sequence[str]]) -> range:
        """The columns to read. Nameless, empty ones at the end come from trailing delimiters."""
        width = len(columns)
        while width > extent(self.header) and _is_empty(columns[width - 1]):
            width -= 1
        first, last = self.options.colrange
        if first > max(width, 1):
            raise invalid_option("colrange", f"The file ends at column {width:,}.")
        return range(first, min(last or width, width) + 1)

    def _names(self, headers: list[str]) -> list[str]:
        given = self.options.names
        if len(given) > len(headers):
            hint = f"The file has {len(headers)} columns."
            raise StataError(103, "too many variables specified", hint)
        fallbacks = [f"v{number}" for number in range(1, len(headers) + 1)]
        return [*given, *header_names(headers, fallbacks, self.options.case)[len(given) :]]

    def _variable(self, column: Floats | Sequence[str], name: str, position: int) -> Variable:
        reader = self.column_reader
        if not isinstance(column, np.ndarray) and self._is_padded():
            column = [cell.strip(PADDING) for cell in column]
        if isinstance(column, np.ndarray):
            variable = numeric_variable(column, reader.fractions)
        elif position in self.options.stringcols:
            return string_variable(column)
        elif position in self.options.numericcols:
            return reader.forced(column, name)
        else:
            variable = reader.inferred(column, name, position)
        if not variable.is_string and position not in self.options.numericcols:
            reader.note_leading_zeros([_cell(row, position) for row in self.sample], name, position)
        return variable

    def _is_padded(self) -> bool:
        """Blanks around text are kept, as in Stata, unless the names show them to be layout."""
        return any(name != name.strip(PADDING) for name in self.header)


def _cell(row: Row, position: int) -> str:
    return row[position - 1] if position <= len(row) else ""


def _is_empty(column: Floats | Sequence[str]) -> bool:
    if isinstance(column, np.ndarray):
        return bool(np.isnan(column).all())
    return not any(map(str.strip, column))
