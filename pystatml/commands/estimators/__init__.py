"""The estimators: each is a likelihood, a table of options and a header."""

from pystatml.runtime.table import Command


def estimator_command(names: str, target: str, survey: bool = True) -> Command:
    return Command(names, target, by="repeat", survey=survey)


COMMANDS: list[Command] = [
    estimator_command("xtmlogit", "xtmlogit:xtmlogit"),
    estimator_command("cmmprobit", "cmmprobit:cmmprobit"),
    estimator_command("asmprobit", "cmmprobit:asmprobit"),
    estimator_command("REGress", "regress:regress"),
    estimator_command("PROBit", "binary:probit"),
    estimator_command("logit", "binary:logit"),
    estimator_command("logistic", "binary:logistic"),
    estimator_command("MLOGit", "mlogit:mlogit"),
    estimator_command("CLOGit", "clogit:clogit"),
    estimator_command("xtreg", "xtreg:xtreg", survey=False),
]
