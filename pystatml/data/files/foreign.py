"""SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from pystatml.data import labels
from pystatml.data.dataset import Dataset
from pystatml.data.files import transport
from pystatml.data.files.foreign_dates import sas_variable, spss_variable
from pystatml.data.files.imported import Imported, library_numbers, string_variable
from pystatml.data.files.isolated import Unreadable, call_pyreadstat
from pystatml.data.files.names import LONGEST_LABEL, renaming_notes, repaired_names
from pystatml.data.files.opening import FilePath, read_bytes
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

# Makes a variable from numbers, their format in the file and its name, and adds to the notes.
_Converter: TypeAlias = Callable[[Floats, str, str, list[str]], Variable]
_MOST_NAMES_SHOWN = 5


def read_spss(path: FilePath, *, case: str = "preserve", encoding: str | None = None) -> Imported:
    """A .sav, .zsav or .por file. The values that it declares as missing become missing."""
    content = read_bytes(path)
    if os.fspath(path).lower().endswith(".por"):
        columns, about = _read("read_por", path, content)
    else:
        columns, about = _read("read_sav", path, content, encoding=encoding, user_missing=True)
    notes = _blank_declared_missing(columns, about.missing_ranges)
    return _imported(columns, about, case, spss_variable, notes)


def read_sas(
    path: FilePath,
    *,
    catalog: FilePath | None = None,
    case: str = "preserve",
    encoding: str | None = None,
    member: str = "",
) -> Imported:
    """A .sas7bdat or transport file; `catalog` is the .sas7bcat file with its value labels."""
    content = read_bytes(path)
    notes: list[str] = []
    if transport.is_transport(content):
        content = transport.only_member(content, member, notes)
        columns, about = _read("read_xport", path, content, encoding=encoding)
        transport.require_whole(path, content, sum(about.variable_storage_width.values()))
        transport.restore_missing_letters(content, columns, about.variable_storage_width)
    elif member:
        raise StataError(198, "option member() not allowed", "Only a transport file has members.")
    else:
        columns, about = _read("read_sas7bdat", path, content, encoding=encoding, user_missing=True)
    if catalog is not None:
        _, formats = _read("read_sas7bcat", catalog, read_bytes(catalog), encoding=encoding)
        about.value_labels = formats.value_labels
    return _imported(columns, about, case, sas_variable, notes)


def _read(function: str, path: FilePath, content: bytes, **options: Any) -> tuple[Any, Any]:
    try:
        if function != "read_sas7bcat":  # its own conversion wraps durations and fails on far dates
            options["disable_datetime_conversion"] = True
        return call_pyreadstat(function, content, **options)
    except Unreadable as error:
        program = "SPSS" if function in ("read_sav", "read_por") else "SAS"
        hint = f"{error}.\nIt is of another kind or damaged, or it needs encoding()."
        raise StataError(610, f"file {path} not {program} format", hint) from None


def _blank_declared_missing(
    columns: dict[str, list[Any]], declared: Mapping[str, Any]
) -> list[str]:
    """As in Stata, codes such as "refused" and "don't know" all become the plain missing value."""
    changed = []
    for name, ranges in declared.items():
        present = set(columns[name]) - {None}
        codes = {cell for cell in present for each in ranges if each["lo"] <= cell <= each["hi"]}
        if codes:
            columns[name] = [None if cell in codes else cell for cell in columns[name]]
            changed.append(name)
    if not changed:
        return []
    more = len(changed[_MOST_NAMES_SHOWN:])
    names = ", ".join(changed[:_MOST_NAMES_SHOWN]) + (f" and {more:,} more" if more else "")
    return [f"codes that the file declares as missing became missing in {names}"]


def _imported(
    columns: Mapping[str, list[Any]], about: Any, case: str, convert: _Converter, notes: list[str]
) -> Imported:
    cased = [{"lower": name.lower(), "upper": name.upper()}.get(case, name) for name in columns]
    names = repaired_names(cased)
    notes += renaming_notes(cased, names)
    data = Dataset(len(next(iter(columns.values()), ())))
    data.label = (about.file_label or "")[:LONGEST_LABEL]
    for name, (stored, cells) in zip(names, columns.items(), strict=True):
        if about.readstat_variable_types[stored] == "string":
            variable = string_variable([cell or "" for cell in cells])
        else:
            values = library_numbers(cells)
            converted = convert(values, about.original_variable_types[stored] or "", name, notes)
            # Arithmetic need not keep the letter of a missing value.
            variable = converted.with_values(np.where(np.isnan(values), values, converted.values))
        label = about.column_names_to_labels.get(stored) or ""
        data.add(name, variable.described(label=label[:LONGEST_LABEL]))
        if texts := about.value_labels.get(about.variable_to_label.get(stored)):
            _attach_label(data, name, texts, notes)
    return Imported(data, notes)


def _attach_label(data: Dataset, name: str, texts: Mapping[Any, str], notes: list[str]) -> None:
    keys = [] if data[name].is_string else map(labels.key_of, library_numbers(list(texts)).tolist())
    label = {key: text for key, text in zip(keys, texts.values(), strict=False) if key is not None}
    if len(label) < len(texts):
        notes.append(f"{name} lost value labels that are not for whole numbers")
    if label:
        data.value_labels[name] = label
        data.describe(name, value_label=name)
