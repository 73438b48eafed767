"""Commands that read and write files."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("Use", "dta:use"),
    Command("webuse sysuse", "dta:webuse"),
]
