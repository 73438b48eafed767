"""Counts, and the generalized linear model."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.COUNTS,
    estimator("poisson", "poisson:poisson"),
    estimator("nbreg", "nbreg:nbreg"),
    estimator("glm", "glm:glm"),
)
