"""Commands that change the data in memory."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("Generate", "generate:generate", by="native", guarded=False),
    Command("replace", "generate:replace", by="native", guarded=False),
    Command("egen", "egen:egen", by="native", guarded=False),
    Command("drop", "subset:drop", by="native", guarded=False),
    Command("keep", "subset:keep", by="native", guarded=False),
    Command("SOrt", "sorting:sort", guarded=False),
    Command("clear", "clearing:clear"),
    Command("preserve", "clearing:preserve"),
    Command("restore", "clearing:restore"),
    Command("INPut", "typing_in:input_rows", block=True),
    Command("LAbel", "labelling:label"),
    Command("REName", "renaming:rename"),
    Command("expand", "expanding:expand"),
    Command("fillin", "expanding:fillin"),
    Command("xtset", "declare:xtset"),
    Command("tsset", "declare:tsset"),
    Command("cmset", "declare:cmset"),
]
