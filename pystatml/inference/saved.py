"""The file format of `estimates save`: JSON with a version and a checksum.

Every release must read all earlier versions; fixtures/estimates/ has a file of each.
"""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pystatml.data import missing
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates, Result

FORMAT = "pystata-ml estimates"
VERSION = 1

# JSON has no missing or infinite numbers: they are written as {"$number": ".a"}.
_SPECIAL = "$number"
_SPECIAL_VALUES = missing.BY_NAME | {"inf": math.inf, "-inf": -math.inf}


def encode(fits: Sequence[Estimates]) -> str:
    """The estimation sample is left out: it marks rows of the data in memory."""
    entries = [_plain({"e": fit.results, "hidden": fit.hidden}) for fit in fits]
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
        return [_estimates(_restored(entry)) for entry in file["estimates"]]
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


def _plain(value: Any) -> Any:
    match value:
        case Matrix():
            return _plain({"rows": value.rows, "cols": value.cols, "values": value.values})
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case dict():
            return {str(key): _plain(entry) for key, entry in value.items()}
        case list() | tuple():
            return [_plain(entry) for entry in value]
        case float() if not math.isfinite(value):
            return {_SPECIAL: missing.name_of(value) if math.isnan(value) else str(value)}
    return value


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if _SPECIAL in value:
        return _SPECIAL_VALUES[value[_SPECIAL]]
    return {key: _restored(entry) for key, entry in value.items()}


def _estimates(entry: dict[str, Any]) -> Estimates:
    results = {name: _result(value) for name, value in entry["e"].items()}
    return Estimates(results, hidden=dict(entry["hidden"]))


def _result(value: Any) -> Result:
    if not isinstance(value, dict):
        return value if isinstance(value, str) else float(value)
    rows, cols = ([Name(*name) for name in value[side]] for side in ("rows", "cols"))
    return Matrix.of(np.reshape(value["values"], (len(rows), len(cols))), rows, cols)
