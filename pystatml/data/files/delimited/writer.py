"""From a Dataset to a delimited text file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from pystatml.data import labels, missing
from pystatml.data.dataset import Dataset
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import FilePath
from pystatml.data.groups import by_level
from pystatml.data.labels import ValueLabel
from pystatml.numerics.decimals import decimal_texts

_CELLS_A_BLOCK = 50_000


def write_delimited(
    data: Dataset,
    path: FilePath,
    *,
    replace: bool,
    delimiter: str = ",",
    varnames: bool = True,
    nolabel: bool = False,
    quote: bool = False,
    formatted: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """`formatted` has the finished cells of some variables, such as dates. With `quote`, all text
    is quoted, and otherwise only what needs it. Text is never altered, even if it starts with `=`.
    """
    writer = _Writer(data, delimiter, nolabel, quote, formatted or {})
    with writing(path, replace=replace) as file:
        if varnames:
            file.write(f"{delimiter.join(data.variables)}\n".encode())
        for block in writer.blocks():
            file.write(block.encode(errors="replace"))


class _Writer:
    def __init__(
        self,
        data: Dataset,
        delimiter: str,
        nolabel: bool,
        quote: bool,
        formatted: Mapping[str, Sequence[str]],
    ) -> None:
        self.data, self.delimiter, self.formatted = data, delimiter, formatted
        self.labels = {} if nolabel else data.value_labels
        self.quote = quote
        self.needs_quotes = re.compile(f'["\n\r]|^ | $|{re.escape(delimiter)}').search

    def blocks(self) -> Iterator[str]:
        step = max(_CELLS_A_BLOCK // max(len(self.data.variables), 1), 100)
        for start in range(0, self.data.rows if self.data.variables else 0, step):
            rows = slice(start, start + step)
            columns = [self._cells(name, rows) for name in self.data.variables]
            yield "\n".join(map(self.delimiter.join, zip(*columns, strict=True))) + "\n"

    def _cells(self, name: str, rows: slice) -> list[str]:
        variable = self.data[name]
        if name in self.formatted:
            return [self._quoted(cell, False) for cell in self.formatted[name][rows]]
        if variable.is_string:
            return [self._quoted(text, self.quote) for text in variable.values[rows].tolist()]
        # Taking the rows first leaves a packed variable packed.
        values = variable.take(np.arange(*rows.indices(self.data.rows))).values
        plain = partial(number_text, kind=variable.kind)
        if label := self.labels.get(variable.value_label):
            return by_level(values, partial(self._labelled, label, plain)).tolist()
        return decimal_texts(values, variable.kind == "float", plain)

    def _labelled(self, label: ValueLabel, plain: Callable[[float], str], value: float) -> str:
        text = labels.text_of(label, value)
        return plain(value) if text is None else self._quoted(text, self.quote)

    def _quoted(self, text: str, always: bool) -> str:
        return '"' + text.replace('"', '""') + '"' if always or self.needs_quotes(text) else text


def number_text(value: float, kind: str) -> str:
    """Stata's 8 digits for a float and 16 for a double, or one more where those lose a bit."""
    if value != value:
        return missing.name_of(value) if missing.code_of(value) else ""
    if value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    digits, stored = (8, np.float32) if kind == "float" else (16, float)
    text = f"{value:.{digits}g}"
    if stored(float(text)) != value:
        text = f"{value:.{digits + 1}g}"
    return text.replace("0.", ".", 1) if text.startswith(("0.", "-0.")) else text
