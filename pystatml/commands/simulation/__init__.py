"""Draws for simulation, and the multivariate probit built on them."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("mdraws", "mdraws:mdraws"),
    Command("mvprobit", "mvprobit:mvprobit", by="repeat", survey=True),
    Command("mvppred", "mvppred:mvppred"),
]
