"""The file format of `estimates save`: JSON with a version and a checksum.

Each fit has its e(), its `Details`, and its records by their kinds.
Every release must read all earlier versions; fixtures/estimates/ has a file of each.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError
from pystatml.inference import saved_version1
from pystatml.inference.details import Details
from pystatml.inference.estimates import Estimates, Result
from pystatml.inference.plain import plain, typed, with_special_numbers

FORMAT = "pystata-ml estimates"
VERSION = 2


def encode(fits: Sequence[Estimates]) -> str:
    """The estimation sample is left out: it marks rows of the data in memory."""
    entries = [
        plain({"e": fit.results, "details": fit.details, "records": fit.records}) for fit in fits
    ]
    file = {"format": FORMAT, "version": VERSION, "crc32": _checksum(entries), "estimates": entries}
    return json.dumps(file, allow_nan=False) + "\n"


def decode(content: bytes, file_name: str) -> list[Estimates]:
    if FORMAT.encode() not in content[:80]:
        raise _foreign(content, file_name)
    try:
        file = json.loads(content)
        if file["version"] > VERSION:
            hint = f"It has format {file['version']}, and this release reads up to {VERSION}."
            raise StataError(610, f"file {file_name} was saved by a newer pystata-ml", hint)
        if file["crc32"] != _checksum(file["estimates"]):
            raise ValueError
        return [
            _estimates(with_special_numbers(entry), file["version"]) for entry in file["estimates"]
        ]
    except (ValueError, TypeError, KeyError, AttributeError):
        hint = "It was cut short or changed after it was saved."
        raise StataError(610, f"file {file_name} is damaged", hint) from None


def _foreign(content: bytes, file_name: str) -> StataError:
    if b"Stata" in content[:80] or b"<sterheader>" in content[:200]:
        hint = "Stata's format is not public. Fit the model again here, and save that."
        return StataError(610, f"file {file_name} was saved by Stata and cannot be read", hint)
    return StataError(610, f"file {file_name} is not a file of estimates")


def _checksum(entries: object) -> int:
    return zlib.crc32(json.dumps(entries).encode())


def _estimates(entry: dict[str, Any], version: int) -> Estimates:
    if version == 1:
        entry = saved_version1.upgraded(entry)
    results = {name: _result(value) for name, value in entry["e"].items()}
    details = typed(Details, entry["details"])
    return Estimates(results, details=details, records=dict(entry["records"]))


def _result(value: Any) -> Result:
    if not isinstance(value, dict):
        return value if isinstance(value, str) else float(value)
    rows, cols = ([Name(*name) for name in value[side]] for side in ("rows", "cols"))
    return Matrix.of(np.reshape(value["values"], (len(rows), len(cols))), rows, cols)
