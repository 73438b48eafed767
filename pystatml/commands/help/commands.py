"""The page of a command, and the overview of all commands."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from pystatml.commands.help import options
from pystatml.commands.help.blocks import (
    Block,
    Example,
    Forms,
    Page,
    Paragraph,
    Terms,
    Title,
    blocks_of,
    rows_of,
)
from pystatml.commands.help.entries import EXAMPLE_DATA, Entry, written_options
from pystatml.commands.help.topics import find_topic, topics
from pystatml.estimation.estimator import Estimator
from pystatml.runtime.table import Command, CommandTable, Heading
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import syntax_of

#: What stands in a line of syntax for something that another page explains.
_PLACEHOLDER = re.compile(r"\b(?:\w+_options|exp_list)\b")


def families(commands: CommandTable) -> Iterator[tuple[Heading, list[Command]]]:
    for heading in Heading:
        if members := [command for command in commands if command.heading is heading]:
            yield heading, members


def overview(commands: CommandTable) -> Page:
    blocks: list[Block] = []
    for heading, members in families(commands):
        names = (
            f"{name}*" if command.skipped else name
            for command in members
            for name in command.names.lower().split()
        )
        blocks += [Title(heading.value), Paragraph(" ".join(names))]
    return Page("The commands of pystata-ml", [
        Paragraph("A command marked * is only skipped: a do-file goes on, but nothing is done."),
        *blocks,
        Title("Topics"),
        Paragraph(" ".join(topic.name for topic in topics())),
        Title("More"),
        Paragraph("Type `help` and the name of a command, a topic or a function, as in "
                  "`help xtmlogit`, `help vce` or `help invnormal()`."),
    ])  # fmt: skip


def names_of(command: Command) -> str:
    """Each with its shortest abbreviation."""

    def titled(pattern: str) -> str:
        shortest, *longer = abbreviations.spellings(pattern)
        return f"{longer[-1]} ({shortest})" if longer else shortest

    return ", ".join(map(titled, command.names.split()))


def command_page(command: Command) -> Page:
    entry, handler = Entry.of(command), command.handler
    blocks: list[Block] = [*blocks_of(entry.description), Title("Syntax"), Forms(entry.syntax)]
    loads_data = entry.example.startswith(("webuse", "sysuse"))
    example: list[Block] = [
        Title("Example" if loads_data else f"Example, after {EXAMPLE_DATA}"),
        Example(entry.example),
    ]
    if not isinstance(handler, Estimator):
        blocks += [*_pointers(entry.syntax), *_option_blocks(command), *example]
        return Page(names_of(command), blocks)

    from pystatml.commands.help import estimators

    return Page(names_of(command), [
        *blocks,
        *example,
        *estimators.model_blocks(handler),
        *estimators.option_blocks(command, handler),
        *estimators.postestimation_blocks(command, handler),
        *estimators.stored_blocks(handler),
    ])  # fmt: skip


def pages_for_placeholders(syntax: str) -> dict[str, str]:
    """display_options is a topic, and tabulate_options are the options of that command."""
    words = dict.fromkeys(_PLACEHOLDER.findall(syntax))
    return {word: word if find_topic(word) else word.partition("_")[0] for word in words}


def _pointers(syntax: str) -> Iterator[Block]:
    pages = pages_for_placeholders(syntax)
    if sentences := [f"For {word}, see `help {page}`." for word, page in pages.items()]:
        yield Paragraph(" ".join(sentences))


def _option_blocks(command: Command) -> Iterator[Block]:
    if text := written_options(command):
        yield from (Title("Options"), Terms("Option", rows_of(text)))
        return
    handler = command.handler
    syntax = syntax_of(handler)
    one_table = getattr(getattr(syntax, "grammar", syntax), "options", "")
    tables: Mapping[str, str] = getattr(handler, "option_tables", {"Options": one_table})
    for title, table in tables.items():
        if (terms := options.own_options(table)).rows:
            yield from (Title(title), terms)
