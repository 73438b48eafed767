"""The bayes prefix, and what reads its draws."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.BAYES,
    Command("bayes", "prefix:bayes"),
    Command("bayesstats", "bayesstats:bayesstats"),
    Command("bayestest", "bayestest:bayestest"),
    Command("bayesgraph", "bayesgraph:bayesgraph", guarded=False),
)
