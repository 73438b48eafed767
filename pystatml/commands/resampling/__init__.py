"""Commands that run another command many times."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("bootstrap bs", "prefixes:bootstrap"),
    Command("jackknife jknife", "prefixes:jackknife"),
    Command("statsby", "collecting:statsby"),
    Command("simulate", "collecting:simulate"),
]
