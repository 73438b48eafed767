"""What all estimators share, and the commands that set up constraints and survey designs."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("CONStraint", "constraints:constraint"),
    Command("quadchk", "quadchk:quadchk"),
    Command("svyset", "svyset:svyset"),
    Command("svy", "survey:svy", guarded=False),
]
