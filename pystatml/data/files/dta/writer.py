"""From a Dataset to a .dta file of format 118, or 119 for more than 32,767 variables."""

from __future__ import annotations

import itertools
import mmap
import os
import struct
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.files.atomic import writing
from pystatml.data.files.dta.cells import Binary, pack_numbers, record_type, rows_per_block
from pystatml.data.files.dta.releases import BINARY_STRL, RELEASES, TEXT_STRL, TYPE_CODES, Release
from pystatml.data.files.names import LONGEST_LABEL
from pystatml.data.files.opening import FilePath
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Column

_MOST_VARIABLES_IN_118 = 32_767
_MAP_BYTES = len("<map></map>") + 14 * 8
_START, _END = b"<stata_dta>", b"</stata_dta>"


def write_dta(
    data: Dataset, path: FilePath, *, replace: bool, timestamp: str | None = None
) -> None:
    """`timestamp` is as in "18 Dec 2026 03:15", or empty for none; the default is now."""
    pointers, long_strings = _long_strings(data, _release_for(data))
    head, tail = _frame(data, data.rows, _now() if timestamp is None else timestamp, long_strings)
    with writing(path, replace=replace) as file:
        file.write(head)
        file.writelines(_records(data, pointers) if data.variables else ())
        file.write(tail)


def append_dta(data: Dataset, path: FilePath, earlier: int) -> bool:
    """Add rows to the file that `write_dta` made of `earlier` rows of the same variables.

    Only the new rows take time. False, with nothing added, if it has to be written anew.
    """
    if any(variable.kind == "strL" for variable in data.variables.values()):
        return False
    old_head, tail = _frame(data, earlier, _now(), b"")
    head, _ = _frame(data, earlier + data.rows, _now(), b"")
    rows = b"".join(_records(data, {}))
    end = len(head) + earlier * _record_of(data).itemsize
    described = old_head.index(b"</timestamp>")
    try:
        with open(path, "r+b", buffering=0) as file:
            is_ours = file.read(len(head))[described:] == old_head[described:]
            if not is_ours or file.seek(0, os.SEEK_END) != end + len(tail):
                return False
            # Readers ignore what follows the end, so the file is whole while it gains room.
            if file.write(bytes(len(rows))) != len(rows):
                return False
            with mmap.mmap(file.fileno(), 0) as content:
                # Two copies in memory leave a kill next to no time to fall between them.
                content[:1] = head[:1]
                content[end:] = rows + tail
                content[: len(head)] = head
    except OSError:
        return False
    return True


def _release_for(data: Dataset) -> Release:
    return RELEASES[118 if len(data.variables) <= _MOST_VARIABLES_IN_118 else 119]


def _record_of(data: Dataset) -> np.dtype[Any]:
    return record_type([variable.kind for variable in data.variables.values()], "<")


def _frame(data: Dataset, rows: int, timestamp: str, long_strings: bytes) -> tuple[bytes, bytes]:
    """What comes before and after so many records.

    All sizes are known beforehand, so a pipe will do as well as a disk.
    """
    release = _release_for(data)
    header = _START + _header(data, rows, release, timestamp)
    before = [*_descriptors(data, release), _characteristics(data, release)]
    tables = (_value_label(name, label, release) for name, label in data.value_labels.items())
    after = [_tag("strls", long_strings), _tag("value_labels", b"".join(tables)), _END]
    records = len("<data></data>") + rows * _record_of(data).itemsize
    sizes = [0, len(header), _MAP_BYTES, *map(len, before), records, *map(len, after)]
    places = _tag("map", _integers(itertools.accumulate(sizes), 8))
    return b"".join([header, places, *before, b"<data>"]), b"".join([b"</data>", *after])


def _header(data: Dataset, rows: int, release: Release, timestamp: str) -> bytes:
    label = _encoded(data.label[:LONGEST_LABEL])
    fields = {
        "release": b"%d" % release.number,
        "byteorder": b"LSF",
        "K": _integers([len(data.variables)], release.variable_count),
        "N": _integers([rows], release.row_count),
        "label": _integers([len(label)], 2) + label,
        "timestamp": bytes([len(timestamp)]) + timestamp.encode(),
    }
    return _tag("header", b"".join(itertools.starmap(_tag, fields.items())))


def _now() -> str:
    _, month, day, clock, year = time.asctime().split()  # in English, whatever the locale
    return f"{day:>2} {month} {year} {clock[:5]}"


def _descriptors(data: Dataset, release: Release) -> list[bytes]:
    variables = data.variables.values()
    numbers = {name: number for number, name in enumerate(data.variables, 1)}
    keys = [numbers[name] for name in dict.fromkeys(data.sorted_by)]
    keys += [0] * (len(variables) + 1 - len(keys))
    types = (TYPE_CODES.get(variable.kind) or int(variable.kind[3:]) for variable in variables)
    labels = (variable.label[:LONGEST_LABEL] for variable in variables)
    return [
        _tag("variable_types", _integers(types, 2)),
        _tag("varnames", _padded(data.variables, release.name)),
        _tag("sortlist", _integers(keys, release.variable_count)),
        _tag("formats", _padded((variable.format for variable in variables), release.format)),
        _tag("value_label_names", _padded((each.value_label for each in variables), release.name)),
        _tag("variable_labels", _padded(labels, release.label)),
    ]


def _characteristics(data: Dataset, release: Release) -> bytes:
    fields = (
        _padded(key, release.name) + _encoded(text) + b"\0"
        for key, text in data.characteristics.items()
    )
    entries = (_tag("ch", _integers([len(field)], 4) + field) for field in fields)
    return _tag("characteristics", b"".join(entries))


def _long_strings(data: Dataset, release: Release) -> tuple[dict[str, Column], bytes]:
    """Each strL variable's pointers, and the strings, stored once each in order of first use."""
    columns = [
        (number, name, variable.values)
        for number, (name, variable) in enumerate(data.variables.items(), 1)
        if variable.kind == "strL"
    ]
    pointers = {name: np.zeros(data.rows, np.uint64) for _, name, _ in columns}
    known: dict[str | bytes, int] = {"": 0}
    stored = []
    for row, (number, name, values) in itertools.product(
        range(data.rows if columns else 0), columns
    ):
        text = values[row].raw if isinstance(values[row], Binary) else values[row]
        if text not in known:
            known[text] = number | (row + 1) << 8 * release.strl_variable
            stored.append(_long_string(number, row + 1, text))
        pointers[name][row] = known[text]
    return pointers, b"".join(stored)


def _long_string(variable: int, row: int, text: str | bytes) -> bytes:
    raw = text if isinstance(text, bytes) else _encoded(text)
    is_binary = isinstance(text, bytes) or "\0" in text
    kind, raw = (BINARY_STRL, raw) if is_binary else (TEXT_STRL, raw + b"\0")
    return b"GSO" + struct.pack("<IQBI", variable, row, kind, len(raw)) + raw


def _records(data: Dataset, pointers: dict[str, Column]) -> Iterator[bytes]:
    record = _record_of(data)
    step = rows_per_block(record)
    for start in range(0, data.rows, step):
        rows = np.arange(start, min(start + step, data.rows))
        block = np.empty(len(rows), record)
        for index, (name, variable) in enumerate(data.variables.items()):
            # Taking the rows first leaves a packed variable packed.
            cells = pointers[name][rows] if name in pointers else _cells(variable.take(rows))
            block[f"f{index}"] = cells
        yield block.tobytes()


def _cells(variable: Variable) -> Column:
    if variable.is_string:
        return np.array([_encoded(text) for text in variable.values.tolist()])
    return pack_numbers(variable.values, variable.kind)


def _value_label(name: str, label: ValueLabel, release: Release) -> bytes:
    keys = sorted(label)
    texts = [_encoded(label[key]) + b"\0" for key in keys]
    *starts, length = itertools.accumulate(map(len, texts), initial=0)
    table = np.array([len(keys), length, *starts, *keys], "<i4").tobytes() + b"".join(texts)
    return _tag("lbl", _integers([len(table)], 4) + _padded([name], release.name + 3) + table)


def _tag(name: str, content: bytes) -> bytes:
    return f"<{name}>".encode() + content + f"</{name}>".encode()


def _integers(numbers: Iterable[int], width: int) -> bytes:
    return b"".join(number.to_bytes(width, "little") for number in numbers)


def _padded(texts: Iterable[str], width: int) -> bytes:
    return b"".join(_encoded(text)[: width - 1].ljust(width, b"\0") for text in texts)


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")
