"""The models that cmmprobit and xtmlogit are compared with."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("mixlogit", "mixlogit:mixlogit", by="repeat"),
    Command("mixlpred", "mixlogit_after:mixlpred"),
    Command("mixlcov", "mixlogit_after:mixlcov"),
    Command("mixlbeta", "mixlogit_after:mixlbeta"),
    Command("gllamm", "gllamm:gllamm", by="repeat"),
    Command("eq", "equations:eq"),
    Command("cmclogit", "cmclogit:cmclogit", by="repeat", survey=True),
    Command("asclogit", "cmclogit:asclogit", by="repeat", survey=True),
    Command("mprobit", "mprobit:mprobit", by="repeat", survey=True),
    Command("biprobit", "biprobit:biprobit", by="repeat", survey=True),
    Command("heckprobit heckprob", "heckprobit:heckprobit", by="repeat", survey=True),
    Command("xtlogit", "xtbinary:xtlogit", by="repeat"),
    Command("xtprobit", "xtbinary:xtprobit", by="repeat"),
    Command("femlogit", "femlogit:femlogit", by="repeat"),
]
