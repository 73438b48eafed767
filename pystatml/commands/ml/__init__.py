"""Users' own likelihoods: ml, its helpers and the draws for simulation."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = []
