"""The JSON that --json writes."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates, Results
from pystatml.inference.intervals import coefficient_intervals

SCHEMA = 1


class AddedKeys(dict[str, object]):
    """What a run adds to the report, as --check does its findings."""


def json_report(
    e: Estimates,
    r: Results,
    fits: Sequence[Estimates],
    error: StataError | None,
    more: AddedKeys | None = None,
) -> str:
    report = {
        "schema": SCHEMA,
        "rc": error.rc if error else 0,
        "error": "\n".join(error.explanation()) if error else None,
        "e": _results(e.results),
        "r": _results(r),
        "estimates": list(map(_fit, fits)),
        **(more or {}),
    }
    return json.dumps(report, allow_nan=False)


def _fit(fit: Estimates) -> dict[str, Any]:
    return {"e": _results(fit.results), **fit_tables(fit)}


def fit_tables(fit: Estimates) -> dict[str, list[dict[str, Any]]]:
    tables = {"table": _table(fit)}
    return tables | {"posterior": _posterior(fit)} if fit.details.command == "bayes" else tables


def _posterior(fit: Estimates) -> list[dict[str, Any]]:
    columns = {key: fit.matrix(key).values[0] for key in ("mean", "sd", "mcse", "median", "ess")}
    columns["lower"], columns["upper"] = fit.matrix("cri").values
    return [
        {"eq": name.eq, "name": name.name} | {key: _value(row[at]) for key, row in columns.items()}
        for at, name in enumerate(fit.matrix("mean").cols)
    ]


def _results(results: Results) -> dict[str, Any]:
    return {name: _value(value) for name, value in results.items()}


def _value(value: float | str | Matrix) -> Any:
    if isinstance(value, Matrix):
        return {
            "rows": list(map(str, value.rows)),
            "cols": list(map(str, value.cols)),
            "values": [list(map(_value, row)) for row in value.values.tolist()],
        }
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return None
    # Whole numbers are written as such, so that shell scripts can compare counts.
    return int(value) if value == int(value) and abs(value) < 2**53 else float(value)


def _table(fit: Estimates) -> list[dict[str, Any]]:
    if "b" not in fit:
        return []
    rows = coefficient_intervals(fit, fit.details.level)
    return [
        {"eq": name.eq, "name": name.name} | _results(row._asdict())
        for name, row in zip(fit.names, rows, strict=True)
    ]
