"""Discrete outcomes with random or fixed panel effects."""

from pystatml.runtime.table import Command, Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.PANEL,
    estimator("xtmlogit", "xtmlogit:xtmlogit"),
    estimator("femlogit", "femlogit:femlogit"),
    estimator("xtlogit", "xtbinary:xtlogit"),
    estimator("xtprobit", "xtbinary:xtprobit"),
    estimator("xtologit", "xtordered:xtologit"),
    estimator("xtoprobit", "xtordered:xtoprobit"),
    estimator("xtpoisson xtpois", "xtpoisson:xtpoisson", survey=False),
    estimator("melogit", "multilevel:melogit"),
    estimator("meprobit", "multilevel:meprobit"),
    estimator("gllamm", "gllamm:gllamm"),
    Command("eq", "gllamm_eq:eq"),
)
