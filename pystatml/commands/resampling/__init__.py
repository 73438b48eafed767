"""Commands that run another command many times."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = []
