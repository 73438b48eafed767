"""Counts, and the generalized linear model."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.COUNTS,
    estimator("poisson", "poisson:poisson"),
    estimator("nbreg", "nbreg:nbreg"),
    estimator("zip", "zero_inflated:zip_"),
    estimator("zinb", "zero_inflated:zinb"),
    estimator("tpoisson ztp", "zero_truncated:tpoisson"),
    estimator("tnbreg ztnb", "zero_truncated:tnbreg"),
    estimator("glm", "glm:glm"),
)
