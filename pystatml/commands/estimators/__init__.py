"""The estimators: each is a likelihood, a table of options and a header."""

from pystatml.runtime.table import Command


def _estimator(names: str, target: str, survey: bool = True) -> Command:
    return Command(names, target, by="repeat", survey=survey)


COMMANDS: list[Command] = [
    _estimator("xtmlogit", "xtmlogit:xtmlogit"),
    _estimator("cmmprobit", "cmmprobit:cmmprobit"),
    _estimator("asmprobit", "cmmprobit:asmprobit"),
    _estimator("REGress", "regress:regress"),
    _estimator("PROBit", "binary:probit"),
    _estimator("logit", "binary:logit"),
    _estimator("logistic", "binary:logistic"),
    _estimator("MLOGit", "mlogit:mlogit"),
    _estimator("CLOGit", "clogit:clogit"),
    _estimator("xtreg", "xtreg:xtreg", survey=False),
]
