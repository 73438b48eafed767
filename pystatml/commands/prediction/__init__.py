"""Predictions from a fit, their averages and effects, and plots of those."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("predict", "predict:predict"),
    Command("_predict", "predict:linear_predict"),
    Command("predictnl", "predictnl:predictnl"),
    Command("margins", "margins.command:margins"),
    Command("marginsplot", "marginsplot:marginsplot"),
]
