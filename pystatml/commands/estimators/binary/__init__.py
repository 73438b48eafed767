"""One or several binary outcomes."""

from pystatml.runtime.table import Command, Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.BINARY,
    estimator("PROBit", "probit_logit:probit"),
    estimator("logit", "probit_logit:logit"),
    estimator("logistic", "probit_logit:logistic"),
    estimator("cloglog", "other_links:cloglog"),
    estimator("fracreg", "other_links:fracreg"),
    estimator("dprobit", "dprobit:dprobit", survey=False),
    estimator("hetprobit hetprob", "hetprobit:hetprobit"),
    estimator("ivprobit", "ivprobit:ivprobit"),
    estimator("biprobit", "biprobit:biprobit"),
    estimator("heckprobit heckprob", "heckprobit:heckprobit"),
    estimator("mvprobit", "mvprobit:mvprobit"),
    Command("lroc", "roc:lroc"),
    Command("lsens", "roc:lsens"),
    Command("mvppred", "mvppred:mvppred"),
)
