"""Models of a choice among alternatives, with a row for each alternative."""

from pystatml.runtime.table import Command, Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.CHOICE,
    estimator("cmmprobit", "cmmprobit:cmmprobit"),
    estimator("asmprobit", "cmmprobit:asmprobit"),
    estimator("cmclogit", "cmclogit:cmclogit"),
    estimator("asclogit", "cmclogit:asclogit"),
    estimator("CLOGit", "clogit:clogit"),
    estimator("mixlogit", "mixlogit:mixlogit"),
    Command("mixlpred", "mixlogit_predictions:mixlpred"),
    Command("mixlcov", "mixlogit_predictions:mixlcov"),
    Command("mixlbeta", "mixlogit_predictions:mixlbeta"),
)
