"""Estimation commands, and what they share."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = []
