"""margins and its kin: what they ask of `estimation.margins`, and how that is shown."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.PREDICTION,
    Command("margins", "command:margins"),
    Command("contrast", "linear:contrast"),
    Command("pwcompare", "linear:pwcompare"),
    Command("mfx", "mfx:mfx"),
    Command("fvset", "fvset:fvset"),
)
