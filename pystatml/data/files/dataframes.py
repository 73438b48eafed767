"""Between a Dataset and a pandas DataFrame."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pystatml.data import labels, missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.files.dates import date_variable, moment_variable
from pystatml.data.files.imported import LARGEST_EXACT_INTEGER, string_variable
from pystatml.data.files.names import LONGEST_LABEL, repaired_names
from pystatml.data.files.text import decode_field
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import Variable
from pystatml.errors import StataError, type_mismatch
from pystatml.numerics.arrays import Floats

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
_DATES = ("datetime64", "datetime", "date", "time", "period")
# Format, and periods from 1960 to pandas' origin of 1970.
_PERIODS = {"M": ("%tm", 120), "Q-DEC": ("%tq", 40), "Y-DEC": ("%ty", 1970)}
_DATE_FORMAT = re.compile(r"%-?(?:t([cdwmqhy])|d)")


def from_pandas(frame: Any) -> Dataset:
    """A copy of the frame. Named index levels become variables, and a column whose name had to
    be repaired keeps the old one as its label.
    """
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    headers = [_header(column) for column in frame.columns]
    data = Dataset(len(frame))
    for header, name, (_, series) in zip(
        headers, repaired_names(headers), frame.items(), strict=True
    ):
        if series.dtype == "category" and not _holds_numbers(series.cat.categories):
            variable, data.value_labels[name] = _encoded(series, name)
        else:
            variable = _variable(series, header)
        label = "" if name == header else header[:LONGEST_LABEL]
        data.variables[name] = variable.described(label=label)
    return data


def to_pandas(data: Dataset, *, value_labels: bool = False, dates: bool = False) -> Any:
    """A copy of the values as Stata holds them: dates are numbers and missing values are NaN.

    With `value_labels`, labelled variables become categoricals, and with `dates`, those with a
    date's format become dates or periods.
    """
    import pandas as pd

    columns = {}
    for name, variable in data.variables.items():
        label = data.value_labels.get(variable.value_label) if value_labels else None
        if label:
            columns[name] = _categorical(variable, label)
        elif dates and (unit := _DATE_FORMAT.match(variable.format)):
            columns[name] = _as_dates(variable.values, unit[1] or "d")
        else:
            columns[name] = _plain(variable)
    return pd.DataFrame(columns, index=pd.RangeIndex(data.rows), copy=True)


def _header(column: Any) -> str:
    return "_".join(filter(None, map(str, column))) if isinstance(column, tuple) else str(column)


def _content(values: Any) -> str:
    from pandas.api.types import infer_dtype

    return infer_dtype(values.dropna() if values.dtype == object else values)


def _holds_numbers(values: Any) -> bool:
    return _content(values) in _NUMBERS


def _encoded(series: Any, name: str) -> tuple[Variable, ValueLabel]:
    """Categories are numbered from 1 in their order, as `encode` numbers them."""
    codes = series.cat.codes.to_numpy(np.float64)
    variable = Variable.of(np.where(codes < 0, np.nan, codes + 1)).described(value_label=name)
    return variable, dict(enumerate(map(str, series.cat.categories), 1))


def _variable(series: Any, header: str) -> Variable:
    series = series.astype(object) if series.dtype == "category" else series
    series = series.infer_objects() if _content(series) in ("period", "datetime64") else series
    content = _content(series)
    if content in _NUMBERS:
        return _numbers(series, header, content)
    if content in _DATES:
        return _dates(series)
    if content in ("timedelta64", "timedelta"):
        milliseconds = series.astype("timedelta64[us]").dt.total_seconds() * 1000
        return _numbers(milliseconds, header, "floating")
    if content in ("string", "bytes"):
        cells = series.astype(object).where(series.notna(), "").tolist()
        return string_variable(list(map(_text, cells)))
    raise type_mismatch(
        f"Column {header} holds {content} values. Convert it to numbers, text or dates."
    )


def _text(cell: str | bytes) -> str:
    return decode_field(cell) if isinstance(cell, bytes) else str(cell)


def _numbers(series: Any, header: str, content: str) -> Variable:
    present = series.notna().to_numpy()
    known = series[present]
    if content == "integer" and len(known):
        largest = max(int(known.max()), -int(known.min()))
        if largest > LARGEST_EXACT_INTEGER:
            hint = "No numeric type holds them exactly. Convert the column with astype(str)."
            raise StataError(109, f"column {header} has integers as large as {largest}", hint)
    values = np.full(len(series), np.nan)
    values[present] = known.to_numpy(np.float64)
    values[~(np.abs(values) < missing.FIRST_MISSING)] = np.nan
    if content in ("integer", "boolean", "empty"):
        return Variable.of(values)
    is_float = str(series.dtype).lower() == "float32"
    return Variable(values, storage.promoted_type("float", values) if is_float else "double")


def _dates(series: Any) -> Variable:
    """Times with a zone keep the time on their own clock."""
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        if series.array.freqstr not in _PERIODS:
            return _dates(series.dt.start_time)
        format, offset = _PERIODS[series.array.freqstr]
        periods = np.where(series.isna(), np.nan, series.array.asi8 + float(offset))
        return Variable.of(periods).described(format=format)
    if series.dtype == object:
        return moment_variable([None if pd.isna(cell) else cell for cell in series])
    return date_variable(series.dt.tz_localize(None).to_numpy())


def _plain(variable: Variable) -> Any:
    values = variable.values
    if variable.kind in storage.INTEGER_RANGES and not np.isnan(values).any():
        return values.astype(np.int64)  # narrower integers would overflow in the user's arithmetic
    return values


def _as_dates(values: Floats, unit: str) -> Any:
    """pandas has no periods for Stata's weeks and half-years, which become their first days."""
    import pandas as pd

    is_missing = np.isnan(values)
    counts = np.floor(np.where(is_missing, 0, values)).astype(np.int64)
    for frequency, (format, offset) in _PERIODS.items():
        if format == f"%t{unit}":
            periods = pd.PeriodIndex.from_ordinals(counts - offset, freq=frequency)
            return periods.where(~is_missing).array
    if unit == "w":
        moments = (np.datetime64("1960") + counts // 52).astype("datetime64[D]") + counts % 52 * 7
    elif unit == "h":
        moments = np.datetime64("1960-01") + counts * 6
    else:
        moments = np.datetime64("1960-01-01", "ms" if unit == "c" else "D") + counts
    return np.where(is_missing, np.datetime64("NaT", "ms"), moments.astype("datetime64[ms]"))


def _categorical(variable: Variable, label: ValueLabel) -> Any:
    """Values without a label keep their number, as text."""
    import pandas as pd

    if variable.is_string:
        return variable.values
    _, first, codes = np.unique(
        missing.sort_key(variable.values), return_index=True, return_inverse=True
    )
    texts = [
        labels.text_of(label, value) or (f"{value:.16g}" if value == value else None)
        for value in variable.values[first].tolist()
    ]
    categories = [text for text in dict.fromkeys(texts) if text is not None]
    return pd.Categorical(np.array(texts, dtype=object)[codes], categories)
