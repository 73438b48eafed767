"""Commands that describe the data and change nothing."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("COUnt", "summarize:count", by="repeat", guarded=False),
    Command("SUmmarize", "summarize:summarize", by="repeat", guarded=False),
    Command("_pctile", "summarize:pctile_results", guarded=False),
]
