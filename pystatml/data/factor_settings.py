"""What fvset declares, kept in characteristics of the variable."""

from __future__ import annotations

from pystatml.data.dataset import Dataset

BASE, DESIGN = "fv_base", "fv_design"


def declared_base(data: Dataset, variable: str) -> str:
    return data.characteristics.get((variable, BASE), "")


def declared_design(data: Dataset, variable: str) -> str:
    return data.characteristics.get((variable, DESIGN), "")
