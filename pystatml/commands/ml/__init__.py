"""Users' own likelihoods: ml, and the commands that evaluators call."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("ml", "command:ml"),
    Command("mlopts", "mlopts:mlopts", guarded=False),
    Command("mleval", "sums:mleval", guarded=False),
    Command("mlsum", "sums:mlsum", guarded=False),
    Command("mlvecsum", "sums:mlvecsum", guarded=False),
    Command("mlmatsum", "sums:mlmatsum", guarded=False),
    Command("mlmatbysum", "sums:mlmatbysum", guarded=False),
]
