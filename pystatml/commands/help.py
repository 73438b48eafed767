"""help, and the list of commands in the manual: both come from the command table."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pystatml.data.files.text import read_text
from pystatml.output.help_files import help_text
from pystatml.runtime.ado_files import on_adopath, prefers_ado_file, with_failed_installs
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.runtime.table import Command, CommandTable, Heading
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, declares

#: Every example runs after this, unless it loads data of its own.
EXAMPLE_DATA = "webuse wagepan"


class Entry(NamedTuple):
    """A handler's docstring, taken apart."""

    description: str
    syntax: str
    example: str

    @staticmethod
    def of(command: Command) -> Entry:
        rest, _, example = inspect.cleandoc(command.handler.__doc__ or "").partition("Example:\n")
        description, _, syntax = rest.partition("Syntax:\n")
        return Entry(*(textwrap.dedent(part).strip() for part in (description, syntax, example)))


@declares(FREE_TEXT)
def help_(session: Session, call: Call) -> None:
    """List the commands, or show the syntax of one with an example, or a package's help file.

    Syntax:
        help [command]
    Example:
        help foreach
    """
    word, _ = scan.first_word(call.text)
    word = "egen" if word == "mvnp" else word
    if not word:
        session.out.lines(_overview(session.commands, session.out.linesize - 1))
    elif (command := session.commands.find(word)) and not prefers_ado_file(session, word):
        session.out.lines(_page(command))
    elif path := _help_file(session, call.text):
        session.out.lines(help_text(read_text(path), session.out.linesize - 1))
    elif command:
        session.out.lines(_page(command))
    elif call.statement.file:  # Stata would open a window and go on
        session.out.line(f"note: help {word} skipped; pystata-ml has no such page")
    else:
        raise with_failed_installs(session, word, session.commands.refuse(word))


def _help_file(session: Session, topic: str) -> Path | None:
    """That of `help betafit postestimation` is betafit_postestimation.hlp."""
    name = "_".join(re.findall(r"\w+", re.split(r"##|,", topic)[0]))
    paths = (on_adopath(session, name + suffix) for suffix in (".sthlp", ".hlp"))
    return next(filter(None, paths), None)


def _sections(commands: CommandTable) -> Iterator[tuple[str, list[Command]]]:
    for heading in Heading:
        if listed := [command for command in commands if command.heading is heading]:
            yield heading.value, listed


def _overview(commands: CommandTable, width: int) -> Iterator[str]:
    for title, listed in _sections(commands):
        names = " ".join(command.names.lower() for command in listed)
        yield from ("", title, textwrap.indent(textwrap.fill(names, width - 4), "    "))
    yield from ("", "Type help COMMAND for its syntax and an example.")


def _page(command: Command) -> list[str]:
    entry = Entry.of(command)
    lines = ["", *textwrap.wrap(_heading(command), 79), "", entry.description]
    example = "Example" if entry.example.startswith("webuse") else f"Example, after {EXAMPLE_DATA}"
    for title, text in (("Syntax", entry.syntax), (example, entry.example)):
        lines += ["", title, textwrap.indent(text, "    ")]
    return lines


def _heading(command: Command) -> str:
    def titled(pattern: str) -> str:
        shortest, *longer = abbreviations.spellings(pattern)
        return f"{longer[-1]} ({shortest})" if longer else shortest

    return ", ".join(map(titled, command.names.split()))


def markdown(commands: CommandTable) -> str:
    """The text of docs/commands.md."""
    parts = [
        "# Commands",
        "`help COMMAND` prints the same text. The shortest abbreviation stands in parentheses.\n"
        f"The examples run after `{EXAMPLE_DATA}`.\n"
        "`scripts/write_command_list.py` writes this page from the command table.",
    ]
    for title, listed in _sections(commands):
        parts.append(f"## {title}")
        for command in listed:
            entry = Entry.of(command)
            parts += [f"### {command.name}", *_other_names(command), _escaped(entry.description)]
            parts += [f"```\n{entry.syntax}\n```", f"Example:\n\n```stata\n{entry.example}\n```"]
    return "\n\n".join(parts) + "\n"


def _other_names(command: Command) -> list[str]:
    heading = _heading(command)
    return [] if heading == command.name else [textwrap.fill(f"Names: {_escaped(heading)}.", 100)]


def _escaped(text: str) -> str:
    """Stata's `name' and its stars are not Markdown."""
    return text.translate({ord(mark): f"\\{mark}" for mark in "`*<$"})
