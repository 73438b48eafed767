"""What is declared before a fit: constraints and survey designs."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.SETTINGS,
    Command("CONStraint", "constraint:constraint"),
    Command("svyset", "svyset:svyset"),
    Command("SVYDEScribe", "svydescribe:svydescribe"),
    Command("svy", "svy:svy", guarded=False),
)
