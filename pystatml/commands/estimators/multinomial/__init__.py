"""Unordered outcomes, with a row for each case."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.MULTINOMIAL,
    estimator("MLOGit", "mlogit:mlogit"),
    estimator("mprobit", "mprobit:mprobit"),
)
