"""Mata: its blocks, and the commands that move data to it and back."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.MATA,
    Command("mata m", "command:mata", guarded=False, block=True),
    Command("putmata", "transfer:putmata", guarded=False),
    Command("getmata", "transfer:getmata"),
)
