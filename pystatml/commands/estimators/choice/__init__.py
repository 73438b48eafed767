"""Models of a choice among alternatives, with a row for each alternative."""

from pystatml.runtime.table import Command, Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.CHOICE,
    estimator("cmmprobit", "cmmprobit:cmmprobit"),
    estimator("asmprobit", "cmmprobit:asmprobit"),
    estimator("cmclogit", "cmclogit:cmclogit"),
    estimator("asclogit", "cmclogit:asclogit"),
    estimator("cmmixlogit", "cmmixlogit:cmmixlogit"),
    estimator("cmxtmixlogit", "cmmixlogit:cmxtmixlogit"),
    estimator("asmixlogit", "cmmixlogit:asmixlogit"),
    estimator("nlogit", "nlogit:nlogit"),
    Command("nlogitgen", "nlogit_trees:nlogitgen"),
    Command("nlogittree", "nlogit_trees:nlogittree"),
    estimator("cmroprobit", "cmroprobit:cmroprobit"),
    estimator("asroprobit", "cmroprobit:asroprobit"),
    estimator("cmrologit", "rologit:cmrologit"),
    estimator("rologit", "rologit:rologit"),
    estimator("CLOGit", "clogit:clogit"),
    estimator("mixlogit", "mixlogit:mixlogit"),
    estimator("mixlogitwtp", "mixlogitwtp:mixlogitwtp"),
    estimator("lclogit", "lclogit:lclogit", survey=False),
    estimator("lclogit2", "lclogit:lclogit2", survey=False),
    estimator("lclogitml", "lclogitml:lclogitml"),
    estimator("lclogitml2", "lclogitml:lclogitml2"),
    Command("lclogitpr lclogitpr2", "lclogit_predictions:lclogitpr"),
    Command("mixlpred", "mixlogit_predictions:mixlpred"),
    Command("mixlcov", "mixlogit_predictions:mixlcov"),
    Command("mixlbeta", "mixlogit_predictions:mixlbeta"),
)
