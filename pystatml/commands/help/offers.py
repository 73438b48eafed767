"""The options that a command's help names, for the prompt to offer where no table lists them."""

from __future__ import annotations

import re

from pystatml.commands.help.blocks import rows_of
from pystatml.commands.help.entries import Entry, written_options
from pystatml.commands.help.topics import find_topic
from pystatml.runtime.table import Command
from pystatml.syntax import scan


def options_in_help(command: Command, first_word: str) -> str:
    """As a table of options. Where some forms begin with the word, only those count."""
    syntax = re.sub(r"\[no\](\w+)", r"\1 no\1", Entry.of(command).syntax)
    forms = re.split(r"\n(?=\S)", syntax)
    chosen = [form for form in forms if first_word in _leading_words(form)]
    bare = (re.sub(r"[][{}]", " ", form) for form in chosen or forms)
    texts = [scan.partition(form, ",")[1] or "" for form in bare]
    if not chosen or "options" in " ".join(texts).split():
        texts += [term for row in rows_of(written_options(command)) for term in row.terms]
    names = []
    for name in _names_in(" ".join(texts)):
        topic = find_topic(name) if name.endswith("_options") else None
        names += _names_in(" ".join(t for r in topic.rows for t in r.terms)) if topic else [name]
    return " ".join(name for name in names if name != "options")


def _leading_words(form: str) -> list[str]:
    """bar, hbar and dot, of `graph bar|hbar|dot ...`."""
    return [word for second in form.split()[1:2] for word in second.split("|")]


def _names_in(text: str) -> list[str]:
    shape = scan.outline(text).replace("\0", "")
    return re.findall(r"(?<![\w#])[a-z]\w*(?![\w#])(?:\(\))?", shape)
