"""Commands that describe the data and change nothing."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = []
