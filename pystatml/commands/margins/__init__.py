"""The margins command: what it asks of `estimation.margins`, and how that is shown."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.PREDICTION,
    Command("margins", "command:margins"),
)
