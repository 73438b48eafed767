"""Installing community packages into the user's PLUS folder."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.PACKAGES,
    Command("ssc", "commands:ssc", guarded=False),
    Command("net", "commands:net", guarded=False),
    Command("ado", "commands:ado", guarded=False),
    Command("adoupdate", "commands:adoupdate", guarded=False, skipped=True),
)
