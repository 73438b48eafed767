"""Between Python's values and the session's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.missing import FIRST_MISSING
from pystatml.inference.estimates import Estimates, Results
from pystatml.runtime.macro_values import macro_text

if TYPE_CHECKING:
    import pandas as pd

_TABLE_COLUMNS = ["eq", "name", "b", "se", "z", "p", "lower", "upper"]


def results_for_python(results: Results) -> dict[str, Any]:
    return {
        name: matrix_as_frame(value) if isinstance(value, Matrix) else value
        for name, value in results.items()
    }


def matrix_as_frame(matrix: Matrix) -> pd.DataFrame:
    import pandas as pd

    rows, columns = list(map(str, matrix.rows)), list(map(str, matrix.cols))
    return pd.DataFrame(matrix.values.copy(), index=rows, columns=columns)


def fit_for_python(fit: Estimates) -> dict[str, Any]:
    """The fit's entry in the JSON, with data frames for its matrices and tables."""
    import pandas as pd

    from pystatml.output.json_report import fit_tables

    entry: dict[str, Any] = {"e": results_for_python(fit.results)}
    for key, rows in fit_tables(fit).items():
        table = pd.DataFrame(rows, columns=None if rows else _TABLE_COLUMNS)
        entry[key] = table.astype(dict.fromkeys(table.columns[2:], float))
    return entry


def as_macro(value: object) -> str:
    """The items of a list are joined by blanks, as in a varlist."""
    if isinstance(value, str):
        return value
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return " ".join(map(as_macro, value))
    if isinstance(value, int | np.integer):
        return str(int(value))
    return macro_text(as_scalar(value)) if _is_number(value) else str(value)


def as_scalar(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if not _is_number(value):
        raise TypeError(f"a scalar is a number or a string, not {type(value).__name__}")
    return float(value) if value is not None and abs(float(value)) < FIRST_MISSING else np.nan


def _is_number(value: object) -> bool:
    return value is None or isinstance(value, Real | np.bool_)


def as_matrix(value: Any) -> Matrix:
    """A vector becomes one row. The labels of a data frame or a series become names."""
    import pandas as pd

    rows = columns = None
    if isinstance(value, pd.DataFrame):
        rows, columns = _names(value.index), _names(value.columns)
    elif isinstance(value, pd.Series):
        columns = _names(value.index)
    if isinstance(value, pd.DataFrame | pd.Series):
        value = value.to_numpy(np.float64, na_value=np.nan)
    values = np.array(value, dtype=np.float64, ndmin=2)
    if values.ndim > 2 or not values.size:
        raise ValueError(f"a matrix has rows and columns, not the shape {values.shape}")
    return Matrix.of(np.where(np.abs(values) < FIRST_MISSING, values, np.nan), rows, columns)


def _names(labels: pd.Index) -> list[str] | None:
    import pandas as pd

    if isinstance(labels, pd.RangeIndex):
        return None
    return [":".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in labels]


def as_data_frame(source: Any) -> pd.DataFrame:
    """Polars and Arrow are told by their names, so that neither need be installed."""
    import pandas as pd

    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("polars", "DataFrame") in kinds:
        return pd.DataFrame({column.name: _from_polars(column) for column in source.get_columns()})
    if kinds & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return source.to_pandas(integer_object_nulls=True)  # floats would round long identifiers
    if isinstance(source, Mapping):
        _check_columns(source)
        return pd.DataFrame(dict(source))
    if hasattr(type(source), "columns") and hasattr(type(source), "reset_index"):
        return source
    raise TypeError(
        "use() takes a pandas or Polars DataFrame, an Arrow table, a dict of columns or the path "
        f"of a file, not {type(source).__name__}"
    )


def _check_columns(columns: Mapping[Any, Any]) -> None:
    """A single value beside columns is repeated, and series are matched by their labels."""
    import pandas as pd

    lists = {name: each for name, each in columns.items() if pd.api.types.is_list_like(each)}
    if columns and not lists:
        name, value = next(iter(columns.items()))
        raise ValueError(f"use() needs a list for each column, as in {{{name!r}: [{value!r}]}}")
    lengths = {
        name: len(each)
        for name, each in lists.items()
        if isinstance(each, Sized) and not isinstance(each, pd.Series | Mapping)
    }
    if len(set(lengths.values())) > 1:
        short, *_, long = sorted(lengths, key=lengths.__getitem__)
        raise ValueError(
            f"use() needs columns of one length, but {short!r} has {lengths[short]} values "
            f"and {long!r} has {lengths[long]}"
        )


def _from_polars(column: Any) -> Any:
    """Polars' own conversion needs Arrow."""
    import pandas as pd

    kind = column.dtype
    if kind.is_float() or (kind.is_integer() and not column.null_count()):
        return column.to_numpy()
    if type(kind).__name__ == "Enum":
        return pd.Categorical(column.to_list(), kind.categories.to_list())
    if type(kind).__name__ == "Categorical":
        return pd.Categorical(column.to_list())
    return pd.Series(column.to_list(), dtype=object)
