"""Draws for simulation, and the egen function mvnp() that uses them."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.DRAWS,
    Command("mdraws", "mdraws:mdraws"),
)
