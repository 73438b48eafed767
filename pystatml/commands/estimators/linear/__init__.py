"""Linear regression, with and without panel effects."""

from pystatml.runtime.table import Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.LINEAR,
    estimator("REGress _regress", "regress:regress"),
    estimator("areg", "areg:areg", survey=False),
    estimator("ivregress", "ivregress:ivregress"),
    estimator("ivreg", "ivregress:ivreg"),
    estimator("sureg", "sureg:sureg", survey=False),
    estimator("xtreg", "xtreg:xtreg", survey=False),
)
