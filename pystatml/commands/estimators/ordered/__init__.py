"""Outcomes whose categories have an order."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.ORDERED,
    estimator("OLOGit", "ologit:ologit"),
    estimator("OPROBit", "ologit:oprobit"),
)
