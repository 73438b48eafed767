"""What xtset, tsset and cmset declare, kept in the characteristics where Stata keeps it."""

from __future__ import annotations

import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.data.missing import is_missing
from pystatml.data.terms import shift_steps
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats, Integers

# Stata does not document where cmset writes, so the likely spellings of each name are all read.
_CHOICE_KEYS = {
    "_cm_caseid": re.compile(r"_*(cm_*)?case_?(id|var|idvar)", re.IGNORECASE),
    "_cm_altvar": re.compile(r"_*(cm_*)?alt(_?var|ernatives?)", re.IGNORECASE),
    "_cm_panelvar": re.compile(r"_*cm_*panel_?(id|var)?", re.IGNORECASE),
}
#: In a bootstrap sample, this characteristic names a panel variable that copies of a panel share.
REPEATED_PANELS = "_repeated_panels"


class Panel(NamedTuple):
    """Either name is empty where it was not declared."""

    unit: str = ""
    time: str = ""
    delta: float = 1.0


class Choices(NamedTuple):
    case: str = ""
    alternatives: str = ""
    #: Who made the choices, where each made several.
    panel: str = ""


def panel_of(data: Dataset) -> Panel:
    unit = _variable_in(data, "_TSpanel", "iis")
    time = _variable_in(data, "_TStvar", "tis")
    return Panel(unit, time, _parse_delta(data.characteristics.get(("_dta", "_TSdelta"), "")))


def declare_panel(data: Dataset, panel: Panel) -> None:
    timed = bool(panel.time)
    texts = {
        "iis": panel.unit,
        "tis": panel.time,
        "_TSpanel": panel.unit if timed else "",
        "_TStvar": panel.time,
        "_TSdelta": hexadecimal(panel.delta) if timed else "",
        "_TSitrvl": "1" if timed else "",
    }
    data.characterize("_dta", texts)


def choices_of(data: Dataset) -> Choices:
    return Choices(*(_variable_in(data, *_spellings(data, key)) for key in _CHOICE_KEYS))


def named_choices_of(data: Dataset) -> Choices:
    """For a command that needs the alternatives variable."""
    if not (choices := choices_of(data)).alternatives:
        hint = "Name one: cmset CASEID ALTERNATIVE."
        raise StataError(459, "data not cmset with an alternatives variable", hint)
    return choices


def declare_choices(data: Dataset, choices: Choices) -> None:
    for key, name in zip(_CHOICE_KEYS, choices, strict=True):
        data.characterize("_dta", dict.fromkeys(_spellings(data, key), "") | {key: name})


def _spellings(data: Dataset, key: str) -> list[str]:
    return list(filter(_CHOICE_KEYS[key].fullmatch, data.characteristics_of("_dta")))


def rename_with_declarations(data: Dataset, new_names: dict[str, str]) -> None:
    """Rename variables, which stay the panel, time, case or alternatives variable."""
    panel, choices = panel_of(data), choices_of(data)
    data.rename(new_names)
    if new_names.keys() & panel[:2]:
        unit, time = (new_names.get(name, name) for name in panel[:2])
        declare_panel(data, Panel(unit, time, panel.delta))
    if new_names.keys() & choices:
        declare_choices(data, Choices(*(new_names.get(name, name) for name in choices)))


def _variable_in(data: Dataset, *keys: str) -> str:
    names = (data.characteristics.get(("_dta", key), "") for key in keys)
    return next((name for name in names if name in data), "")


def hexadecimal(value: float) -> str:
    """Stata's exact %21x notation."""
    digits, _, exponent = abs(value).hex()[2:].partition("p")
    power = int(exponent) if value else -1023
    return f"{'-' if value < 0 else '+'}{digits:0<15}X{power:+04x}"


def _parse_delta(text: str) -> float:
    digits, _, exponent = text.lower().partition("x")
    try:
        delta = math.ldexp(float.fromhex(digits), int(exponent, 16)) if exponent else float(digits)
    except (ValueError, OverflowError):
        return 1.0
    return delta if delta > 0 else 1.0


def lag_weights(shift: str) -> dict[int, float]:
    """Time-series operators as a weighted sum of lags: D is {0: 1, 1: -1}."""
    weights = {0: 1.0}
    for letter, order in shift_steps(shift):
        steps = {"D": [{0: 1, 1: -1}] * order, "S": [{0: 1, order: -1}], "L": [{order: 1}]}
        for step in steps.get(letter, [{-order: 1}]):
            product: dict[int, float] = {}
            for (lag, weight), (more, factor) in itertools.product(weights.items(), step.items()):
                product[lag + more] = product.get(lag + more, 0) + weight * factor
            weights = product
    return weights


def shifted(data: Dataset, values: Floats, shift: str) -> Floats:
    """The values under time-series operators such as L2 or LD."""
    if not shift:
        return values
    total = np.zeros(data.rows)
    for lag, weight in lag_weights(shift).items():
        rows = lagged_rows(data, lag)
        total += weight * np.where(rows >= 0, values[rows], np.nan)
    return total


def lagged_rows(data: Dataset, order: int) -> Integers:
    """For each row, the row of its panel that is `order` periods earlier, or -1."""
    panel = panel_of(data)
    if not panel.time:
        raise StataError(111, "time variable not set", "Use tsset, or xtset with a time variable.")
    time, units = data.numbers(panel.time), data[panel.unit].values if panel.unit else None
    return data.derived(
        ("lag", order * panel.delta),
        [time] if units is None else [time, units],
        lambda: _earlier_rows(time, units, order * panel.delta),
    )


def _earlier_rows(time: Floats, units: Floats | None, distance: float) -> Integers:
    unit = 0 if units is None else level_codes(units)[1]
    # Complex numbers sort by their real part and then their imaginary part.
    keys = unit + 1j * np.nan_to_num(time, nan=np.finfo(float).max)
    wanted = keys - 1j * distance
    by_key = np.argsort(keys, kind="stable")
    ordered = keys[by_key]
    is_dated = ~np.isnan(time) if units is None else ~(np.isnan(time) | is_missing(units))
    if np.any((ordered[1:] == ordered[:-1]) & is_dated[by_key[1:]]):
        hint = "Rows have been repeated since xtset or tsset, so a lag has several values."
        raise StataError(451, "repeated time values within panel", hint)
    found = by_key[np.searchsorted(ordered, wanted).clip(max=max(len(time) - 1, 0))]
    return np.where((keys[found] == wanted) & ~np.isnan(time), found, -1)
