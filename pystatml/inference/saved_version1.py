"""Reads version 1 of saved estimates, which kept all but e() in one dict named "hidden"."""

from __future__ import annotations

from typing import Any

#: The keys that are fields of `Details`, under the same names.
_DETAILS = (
    "command", "prefix", "level", "unit", "bases", "parameter_blocks", "positive", "empty",
    "offsets", "equation_aliases", "shows_equation", "notes", "legend", "tested", "maximum",
    "failure", "points", "rules", "title", "user_notes", "stored_as", "sample_by_user",
)  # fmt: skip
#: The keys that are one field of a record: the record's kind, and the field.
_FIELDS = {
    "alternatives": ("alternatives", "values"),
    "case_level": ("alternatives", "case_level"),
    "factor": ("gllamm factor", "places"),
    "partial": ("biprobit", "is_partial"),
    "cells": ("margins", "cells"),
    "sole": ("margins", "sole"),
    "responses": ("margins", "responses"),
    "model_vce": ("margins", "model_vce"),
    "at_legend": ("margins", "at_legend"),
    "at_values": ("margins", "at_values"),
    "contrast_options": ("margins", "contrast_options"),
}
#: The keys that hold a whole record.
_RECORDS = {"structure": "error structure", "simulation": "mvprobit draws"}


def upgraded(entry: dict[str, Any]) -> dict[str, Any]:
    """One fit, as version 2 holds it."""
    details: dict[str, Any] = {}
    records: dict[str, Any] = {}
    for key, value in entry["hidden"].items():
        if key in _DETAILS:
            details[key] = value
        elif key in _FIELDS:
            kind, field = _FIELDS[key]
            records.setdefault(kind, {})[field] = value
        elif key == "integration":  # cmmprobit and xtmlogit both used this key
            records["ghk integration" if "pivot" in value else "effect integration"] = value
        elif key == "ml":
            records["ml model"] = dict(zip(("main", "options", "version"), value, strict=True))
        else:
            records[_RECORDS[key]] = value
    return {"e": entry["e"], "details": details, "records": records}
