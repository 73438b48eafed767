"""Commands that work on the results of a fit."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = []
