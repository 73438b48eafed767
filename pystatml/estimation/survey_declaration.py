"""A survey design, kept in the data's characteristics as Stata keeps it."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.data.dataset import Dataset
from pystatml.errors import StataError, unsupported

DESIGN_KEYS = ("wtype", "wvar", "strata1", "su1", "fpc1", "singleunit")
# What other Stata files may declare, and a linearized first-stage variance would get wrong.
_UNSUPPORTED_KEYS = ("posts", "regress", "rake", "weight2")


class Declared(NamedTuple):
    weight_kind: str
    weight: str
    strata: str
    unit: str
    correction: str
    single_unit: str


def declared_design(data: Dataset) -> Declared:
    def setting(key: str) -> str:
        return data.characteristics.get(("_dta", f"_svy_{key}"), "").strip()

    if not setting("version"):
        raise StataError(119, "data not set up for svy, use svyset")
    is_multistage = setting("fpc1") and setting("stages") not in ("", "1")
    if (
        is_multistage
        or setting("vce") not in ("", "linearized")
        or any(map(setting, _UNSUPPORTED_KEYS))
    ):
        hint = "Only weights, strata and a first stage with linearized variance are; svyset anew."
        raise unsupported("the survey design of these data", hint)
    design = Declared(*map(setting, DESIGN_KEYS))
    return design._replace(
        weight=design.weight or setting("weight1"),
        unit="" if design.unit == "_n" else design.unit,
        single_unit=design.single_unit or "missing",
    )
