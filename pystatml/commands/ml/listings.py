"""The small tables that ml prints about a model before it is fitted."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pystatml.commands.ml.model import Model
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count, formatted


def coefficient_lines(model: Model, columns: Mapping[str, Floats]) -> list[str]:
    """A row for each estimated parameter."""
    width = max(map(len, model.titles), default=0) + 4
    widths = [max(len(title), 10) + 2 for title in columns]
    rows = [("", list(columns))]
    for title, *values in zip(model.titles, *columns.values(), strict=True):
        rows.append((title, [formatted(float(value), "%10.0g") for value in values]))
    return [stub.rjust(width) + "".join(map(str.rjust, cells, widths)) for stub, cells in rows]


def description(model: Model, derivatives: list[str]) -> list[str]:
    """For ml query."""
    parsed, request = model.request.parsed, model.request
    facts = {
        "Method": model.method.name,
        "Program": model.program,
        "Technique": model.options.text("technique", "nr"),
        "Dep. variable": " ".join(model.depvars),
        "Observations": count(model.sample.size),
        "Weights": f"{parsed.weight.kind} = {parsed.weight.expression}" if parsed.weight else "",
        "Group": model.sample.group_name,
        "Variance": f"{request.vce.kind} {request.vce.cluster}".strip(),
        "Constraints": model.options.text("constraints"),
    }
    lines = ["", *(f"{name + ':':<16}{fact}" for name, fact in facts.items() if fact)]
    lines += [*derivatives, "Equations:"]
    for equation in model.equations:
        offset = equation.statement.offset_title
        terms = " ".join([*equation.design.names, *([f"+ {offset}"] if offset else [])])
        lines.append(f"    {equation.title}" + (f": {terms}" if not equation.is_scalar else ""))
    lines.append("Current values:" if np.any(model.b) else "Current values: all zero")
    return lines + (coefficient_lines(model, {"Value": model.b}) if np.any(model.b) else [])
