"""The quick way through a large, regular file: pandas' C parser.

It gives up on anything unusual, and the general reader, which can name the cause, takes over.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from pystatml.data.files.delimited.options import DelimitedOptions
from pystatml.data.files.imported import FOREIGN_MISSING, LARGEST_EXACT_INTEGER
from pystatml.numerics.arrays import Floats

# Below this many characters, importing pandas takes longer than it saves.
SMALLEST_BULK = 1_000_000


def bulk_columns(
    body: str, width: int, texts: Collection[int], decimal: str, options: DelimitedOptions
) -> list[Floats | list[str]] | None:
    """The columns of the rows that are not blank: numbers where all are plain, else the cells."""
    delimiter = options.delimiters or ","
    if not _is_suitable(body, delimiter, decimal, options):
        return None
    blanks = f" \t{re.escape(delimiter)}"
    body = re.sub(f"\n[{blanks}]*(?=\n)", "", "\n" + body)[1:]
    bare = _without_quoted_fields(body, delimiter)
    if '"' in bare or (bare is not body and re.search(f'\n["{blanks}]*\n', "\n" + body)):
        return None
    raw, rows = body.encode(errors="replace"), body.count("\n")
    if not rows or bare.count(delimiter) != rows * (width - 1):
        return None
    try:
        columns = _parse(raw, width, set(texts), decimal, options)
    except (ValueError, OverflowError, Warning):
        return None
    return columns if len(columns[0]) == rows else None


def _is_suitable(body: str, delimiter: str, decimal: str, options: DelimitedOptions) -> bool:
    return (
        len(body) >= SMALLEST_BULK
        and len((delimiter + decimal).encode()) == 2
        and delimiter != decimal
        and not options.collapse
        and not body.startswith("\ufeff")
        and options.bindquotes != "nobind"
        and options.stripquotes == "default"
    )


def _without_quoted_fields(body: str, delimiter: str) -> str:
    if '"' not in body:
        return body
    other = f"[^{re.escape(delimiter)}\n]"
    return re.sub(f'"(?<!{other}")[^"\n]*(?:""[^"\n]*)*"(?!{other})', "", body)


def _parse(
    raw: bytes, width: int, texts: set[int], decimal: str, options: DelimitedOptions
) -> list[Floats | list[str]]:
    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            io.BytesIO(raw),
            sep=options.delimiters,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,
            na_values={i: [*FOREIGN_MISSING, "."] for i in range(width) if i not in texts},
            decimal=decimal,
            # The quick conversion may miss the last bit, which only a double keeps.
            float_precision="round_trip" if options.asdouble else None,
        )
    surprises = {i for i in range(width) if i not in texts and not _is_plain(frame[i].to_numpy())}
    if surprises:
        return _parse(raw, width, texts | surprises, decimal, options)
    return [frame[i].tolist() if i in texts else frame[i].to_numpy(float) for i in range(width)]


def _is_plain(values: Any) -> bool:
    """pandas also accepts TRUE, inf and integers too long for a double."""
    return values.dtype.kind in "if" and not (np.abs(values * 1.0) >= LARGEST_EXACT_INTEGER).any()
