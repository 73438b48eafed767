"""Continuous outcomes that are censored, seen in intervals, or seen only if selected."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.CENSORED,
    estimator("TOBit", "tobit:tobit"),
    estimator("intreg", "intreg:intreg"),
    estimator("truncreg", "truncreg:truncreg"),
    estimator("heckman", "heckman:heckman"),
)
