"""Commands that run another command many times."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.RESAMPLING,
    Command("bootstrap bs", "prefixes:bootstrap"),
    Command("jackknife jknife", "prefixes:jackknife"),
    Command("statsby", "collecting:statsby"),
    Command("simulate", "collecting:simulate"),
)
