"""Writes the bundled data sets from their public sources. Needs statsmodels and linearmodels.

Run it from the project's root: python scripts/bundle_data.py
"""

from __future__ import annotations

from typing import Any

from pystatml.data.dataset import Dataset
from pystatml.data.declarations import Panel, declare_panel
from pystatml.data.files.bundled import BUNDLED
from pystatml.data.files.dataframes import from_pandas
from pystatml.data.files.dta import write_dta
from pystatml.data.variable import Variable

# Our name: the source's name, and the variable's label.
TRAVEL = {
    "id": ("individual", "Traveler"),
    "mode": ("mode", "Travel mode"),
    "choice": ("choice", "Mode was chosen"),
    "termtime": ("ttme", "Waiting time at the terminal (0 for car)"),
    "invehiclecost": ("invc", "In-vehicle cost"),
    "traveltime": ("invt", "In-vehicle time"),
    "travelcost": ("gc", "Generalized cost"),
    "income": ("hinc", "Household income"),
    "partysize": ("psize", "Size of the traveling party"),
}
WAGEPAN = {
    "nr": "Person",
    "year": "Year",
    "black": "Black",
    "exper": "Years of labor market experience",
    "hisp": "Hispanic",
    "hours": "Hours worked in the year",
    "married": "Married",
    "educ": "Years of schooling",
    "union": "Union member",
    "lwage": "Log of hourly wage",
    "expersq": "Experience squared",
    "occupation": "Occupation (1 to 9)",
}


def travel() -> Dataset:
    from statsmodels.datasets import modechoice

    data = compact(modechoice.load_pandas().data, TRAVEL)
    data.label = "Modes of travel"
    data.value_labels["mode"] = {1: "Air", 2: "Train", 3: "Bus", 4: "Car"}
    data.describe("mode", value_label="mode")
    data.sort(["id", "mode"])
    return with_source(data, "Greene and Hensher (1997), by way of statsmodels")


def wagepan() -> Dataset:
    from linearmodels.datasets import wage_panel

    data = compact(wage_panel.load(), {name: (name, label) for name, label in WAGEPAN.items()})
    data.label = "Wages of young men, 1980-1987"
    data.sort(["nr", "year"])
    declare_panel(data, Panel("nr", "year"))
    return with_source(data, "Vella and Verbeek (1998), by way of linearmodels")


def compact(frame: Any, columns: dict[str, tuple[str, str]]) -> Dataset:
    source = from_pandas(frame)
    variables = {
        name: Variable.of(source[old_name].values, label=label)
        for name, (old_name, label) in columns.items()
    }
    return Dataset(source.rows, variables)


def with_source(data: Dataset, source: str) -> Dataset:
    data.characteristics |= {("_dta", "note0"): "1", ("_dta", "note1"): f"Source: {source}."}
    return data


if __name__ == "__main__":
    for make in (travel, wagepan):
        write_dta(make(), BUNDLED / f"{make.__name__}.dta", replace=True, timestamp="")
