"""The do-file language: macros, control flow, programs, matrices and settings."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("LOCal", "macros:local", guarded=False),
    Command("GLobal", "macros:global_", guarded=False),
    Command("args", "macros:args", guarded=False),
    Command("tempvar tempname", "macros:tempname", guarded=False),
    Command("tempfile", "macros:tempfile", guarded=False),
    Command("if", "flow:if_", guarded=False, block=True),
    Command("else", "flow:else_", guarded=False, block=True),
    Command("foreach", "flow:foreach", guarded=False, block=True),
    Command("FORValues", "flow:forvalues", guarded=False, block=True),
    Command("while", "flow:while_", guarded=False, block=True),
    Command("continue", "flow:continue_", guarded=False),
    Command("Exit", "flow:exit_", guarded=False),
    Command("QUIetly", "prefixes:quietly", by="native", guarded=False, block=True),
    Command("Noisily", "prefixes:noisily", by="native", guarded=False, block=True),
    Command("CAPture", "prefixes:capture", by="native", guarded=False, block=True),
    Command("by", "prefixes:by", guarded=False),
    Command("BYSort", "prefixes:bysort", guarded=False),
    Command("VERSion", "prefixes:version", guarded=False, block=True),
    Command("PRogram", "programs:program", guarded=False, block=True),
    Command("do", "programs:do", guarded=False),
    Command("RUn", "programs:run", guarded=False),
    Command("include", "programs:include", guarded=False),
    Command("DIsplay", "display:display", guarded=False),
    Command("SCAlar", "scalars:scalar", guarded=False),
    Command("MATrix", "matrices:matrix", guarded=False),
    Command("SEt", "settings:set_"),
]
