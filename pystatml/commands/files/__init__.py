"""Commands that read and write files."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("Use", "dta:use"),
    Command("webuse", "dta:webuse"),
    Command("sysuse", "dta:sysuse"),
    Command("SAve", "dta:save"),
    Command("saveold", "dta:saveold"),
]
