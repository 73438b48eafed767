"""Predictions from a fit, as new variables."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.PREDICTION,
    Command("predict", "command:predict"),
    Command("_predict", "command:linear_predict"),
    Command("predictnl", "predictnl:predictnl"),
)
