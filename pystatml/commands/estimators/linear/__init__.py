"""Linear regression, with and without panel effects."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.LINEAR,
    estimator("REGress", "regress:regress"),
    estimator("xtreg", "xtreg:xtreg", survey=False),
)
