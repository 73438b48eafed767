"""Commands that make, change and show matrices."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.MATRICES,
    Command("MATrix", "matrix:matrix", guarded=False),
    Command("matlist", "listing:matlist", guarded=False),
    Command("mkmat", "variables:mkmat"),
    Command("svmat", "variables:svmat"),
)
