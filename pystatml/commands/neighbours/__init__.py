"""The models that cmmprobit and xtmlogit are compared with."""

from pystatml.commands.estimators import estimator_command
from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    estimator_command("mixlogit", "mixlogit:mixlogit"),
    Command("mixlpred", "mixlogit_after:mixlpred"),
    Command("mixlcov", "mixlogit_after:mixlcov"),
    Command("mixlbeta", "mixlogit_after:mixlbeta"),
    estimator_command("gllamm", "gllamm:gllamm"),
    Command("eq", "equations:eq"),
    estimator_command("cmclogit", "cmclogit:cmclogit"),
    estimator_command("asclogit", "cmclogit:asclogit"),
    estimator_command("mprobit", "mprobit:mprobit"),
    estimator_command("biprobit", "biprobit:biprobit"),
    estimator_command("heckprobit heckprob", "heckprobit:heckprobit"),
    estimator_command("xtlogit", "xtbinary:xtlogit"),
    estimator_command("xtprobit", "xtbinary:xtprobit"),
    estimator_command("femlogit", "femlogit:femlogit"),
]
