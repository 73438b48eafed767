"""SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pystatml.data import labels, missing
from pystatml.data.dataset import Dataset
from pystatml.data.files.dates import is_moment, moment_variable
from pystatml.data.files.imported import Imported, numeric_variable, string_variable
from pystatml.data.files.isolated import Unreadable, call_pyreadstat
from pystatml.data.files.names import LONGEST_LABEL, renaming_notes, repaired_names
from pystatml.data.files.opening import FilePath, read_bytes
from pystatml.data.variable import Variable
from pystatml.errors import StataError

_CARD = 80  # bytes in a record of a transport file


def read_spss(path: FilePath, *, case: str = "preserve", encoding: str | None = None) -> Imported:
    """A .sav, .zsav or .por file. The values that it declares as missing become missing."""
    if os.fspath(path).lower().endswith(".por"):
        return _imported(*_read("read_por", path, read_bytes(path)), case)
    return _imported(*_read("read_sav", path, read_bytes(path), encoding=encoding), case)


def read_sas(
    path: FilePath,
    *,
    catalog: FilePath | None = None,
    case: str = "preserve",
    encoding: str | None = None,
) -> Imported:
    """A .sas7bdat or transport file; `catalog` is the .sas7bcat file with its value labels."""
    content = read_bytes(path)
    if content.startswith(b"HEADER RECORD"):
        cells, about = _read("read_xport", path, content, encoding=encoding)
        _require_whole_transport(path, content, sum(about.variable_storage_width.values()))
    else:
        cells, about = _read("read_sas7bdat", path, content, encoding=encoding, user_missing=True)
    if catalog is not None:
        _, formats = _read("read_sas7bcat", catalog, read_bytes(catalog), encoding=encoding)
        about.value_labels = formats.value_labels
    return _imported(cells, about, case)


def _read(function: str, path: FilePath, content: bytes, **options: Any) -> tuple[Any, Any]:
    try:
        return call_pyreadstat(function, content, **options)
    except Unreadable as error:
        program = "SPSS" if function in ("read_sav", "read_por") else "SAS"
        hint = f"{error}.\nIt is of another kind or damaged, or it needs encoding()."
        raise StataError(610, f"file {path} not {program} format", hint) from None


def _require_whole_transport(path: FilePath, content: bytes, width: int) -> None:
    """Such a file need not state its rows, but it pads the last of them to a whole card."""
    first_row = content.find(b"HEADER RECORD*******OBS") + _CARD
    left_over = (len(content) - first_row) % max(width, 1)
    if (
        len(content) % _CARD
        or left_over >= _CARD
        or content[len(content) - left_over :].strip(b" \0")
    ):
        raise StataError(612, f"unexpected end of file {path}", "It was cut short or is damaged.")


def _imported(columns: Mapping[str, Sequence[Any]], about: Any, case: str) -> Imported:
    cased = [{"lower": name.lower(), "upper": name.upper()}.get(case, name) for name in columns]
    names = repaired_names(cased)
    notes = renaming_notes(cased, names)
    data = Dataset(len(next(iter(columns.values()), ())))
    data.label = (about.file_label or "")[:LONGEST_LABEL]
    for name, (stored, cells) in zip(names, columns.items(), strict=True):
        variable = _variable(cells, about.readstat_variable_types[stored] == "string")
        label = about.column_names_to_labels.get(stored) or ""
        data.add(name, variable.described(label=label[:LONGEST_LABEL]))
        if texts := about.value_labels.get(about.variable_to_label.get(stored)):
            _attach_label(data, name, texts, notes)
    return Imported(data, notes)


def _variable(cells: Sequence[Any], is_string: bool) -> Variable:
    if is_string:
        return string_variable([cell or "" for cell in cells])
    if any(map(is_moment, cells)):
        return moment_variable([cell if is_moment(cell) else None for cell in cells])
    return numeric_variable(np.array(list(map(_number, cells)), dtype=np.float64))


def _number(cell: float | str | None) -> float:
    """SAS has missing values .A to .Z, which pyreadstat gives as letters."""
    if isinstance(cell, str):
        return missing.BY_NAME.get(f".{cell.lower()}", missing.MISSING)
    return cell if cell is not None and abs(cell) < missing.FIRST_MISSING else missing.MISSING


def _attach_label(data: Dataset, name: str, texts: Mapping[Any, str], notes: list[str]) -> None:
    keyed = ((labels.key_of(_number(value)), text) for value, text in texts.items())
    label = {key: text for key, text in keyed if key is not None and not data[name].is_string}
    if len(label) < len(texts):
        notes.append(f"{name} lost value labels that are not for whole numbers")
    if label:
        data.value_labels[name] = label
        data.describe(name, value_label=name)
