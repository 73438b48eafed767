"""The reference pages of the manual, as Markdown."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator

from pystatml.commands.help.blocks import Block, Example, Page, Paragraph, Row, Terms, Title
from pystatml.commands.help.commands import command_page, families
from pystatml.commands.help.entries import EXAMPLE_DATA, Entry
from pystatml.commands.help.functions import page_of
from pystatml.commands.help.topics import SHELVES, find_topic, topics
from pystatml.runtime.table import Command, CommandTable, Heading

#: The folders of docs/reference/ that hold nothing but these pages.
FOLDERS = ("commands", *SHELVES)
_WRITTEN_BY = "<!-- scripts/write_command_list.py writes this page. Do not edit it. -->"
_CODE = re.compile(r"(`[^`']+`)")


def reference_pages(commands: CommandTable) -> dict[str, str]:
    """The text of each page, by its path below docs/reference/."""
    writer = _Writer(commands)
    pages = {"commands/README.md": writer.command_index()}
    for heading, members in families(commands):
        pages[f"commands/{_file(heading)}"] = writer.family(heading, members)
    pages |= {f"{t.shelf}/{t.name}.md": writer.page(page_of(t)) for t in topics()}
    pages |= {f"{shelf}/README.md": writer.topic_index(shelf) for shelf in SHELVES}
    return {path: "\n\n".join([_WRITTEN_BY, *parts]) + "\n" for path, parts in pages.items()}


def _file(heading: Heading) -> str:
    return f"{heading.name.lower()}.md"


class _Writer:
    """Each method gives the paragraphs of one page."""

    def __init__(self, commands: CommandTable) -> None:
        self.commands = commands

    def command_index(self) -> Iterator[str]:
        yield "# Commands"
        yield self.paragraph(
            "`help` with the name of a command prints the same text as these pages. "
            "`help language` explains how to read a line of syntax. "
            "A command marked * is only skipped: a do-file goes on, but nothing is done."
        )
        rows = [
            f"| [{heading.value}]({_file(heading)}) | {', '.join(_links(members))} |"
            for heading, members in families(self.commands)
        ]
        yield "\n".join(["| Family | Commands |", "|---|---|", *rows])

    def topic_index(self, shelf: str) -> Iterator[str]:
        yield f"# {shelf.capitalize()}"
        yield "The command in the second column prints the same text as the page."
        shelved = sorted((t for t in topics() if t.shelf == shelf), key=lambda t: t.title)
        rows = [f"| [{t.title}]({t.name}.md) | `help {t.name}` |" for t in shelved]
        yield "\n".join(["| Page | In a terminal |", "|---|---|", *rows])

    def family(self, heading: Heading, members: list[Command]) -> Iterator[str]:
        yield f"# {heading.value}"
        yield f"An example runs after `{EXAMPLE_DATA}`, unless it loads data of its own."
        rows = [
            f"| [`{command.name}`](#{command.name}) | {self.cell(_summary(command))} |"
            for command in members
        ]
        yield "\n".join(["| Command | What it does |", "|---|---|", *rows])
        for command in members:
            page = command_page(command)
            yield f"## {_escaped(command.name)}"
            if page.title != command.name:
                yield self.paragraph(f"Names, with their shortest forms: {page.title}.")
            yield from (self.block(block, "**{}**") for block in page.blocks)

    def page(self, page: Page) -> Iterator[str]:
        yield f"# {page.title}"
        yield from (self.block(block, "## {}") for block in page.blocks)

    def block(self, block: Block, title: str) -> str:
        if isinstance(block, Terms):
            head = f"| {block.kind} | Meaning |"
            return "\n".join([head, "|---|---|", *map(self.row, block.rows)])
        if isinstance(block, Title):
            return title.format(_escaped(block.text))
        if isinstance(block, Paragraph):
            return self.paragraph(block.text)
        return f"```{'stata' if isinstance(block, Example) else ''}\n{block.text}\n```"

    def row(self, row: Row) -> str:
        terms = ", ".join(map(self.code, row.terms)).replace("|", r"\|")
        return f"| {terms} | {self.cell(row.meaning)} |"

    def cell(self, text: str) -> str:
        return self.inline(text).replace("|", r"\|")

    def paragraph(self, text: str) -> str:
        """No line may begin inside a piece of code, or with what Markdown takes for a list."""
        text = re.sub(
            r"`[^`]*`| (?=[-+#>=\d])", lambda m: m[0].replace(" ", "\0"), self.inline(text)
        )
        lines = textwrap.fill(text, 110, break_long_words=False, break_on_hyphens=False)
        return lines.replace("\0", " ")

    def inline(self, text: str) -> str:
        parts = _CODE.split(text)
        parts[::2] = (_with_links(_escaped(part)) for part in parts[::2])
        parts[1::2] = (self.code(part[1:-1]) for part in parts[1::2])
        return "".join(parts)

    def code(self, text: str) -> str:
        """`help NAME` becomes a link to that page."""
        code = f"`` {text} ``" if "`" in text else f"`{text}`"
        name = text.removeprefix("help ") if text.startswith("help ") else ""
        if topic := find_topic(name):
            return f"[{code}](../{topic.shelf}/{topic.name}.md)"
        if command := self.commands.find(name):
            return f"[{code}](../commands/{_file(command.heading)}#{command.name})"
        return code


def _links(members: Iterable[Command]) -> Iterator[str]:
    for command in members:
        mark = r"\*" if command.skipped else ""
        for name in command.names.lower().split():
            yield f"[`{name}`]({_file(command.heading)}#{command.name}){mark}"


def _summary(command: Command) -> str:
    return " ".join(Entry.of(command).description.partition("\n\n")[0].split())


def _escaped(text: str) -> str:
    """Stata's `name', its stars and its leading underscores are not Markdown."""
    return re.sub(r"[\\`*]|(?<!\w)_", r"\\\g<0>", text).replace("<", "&lt;")


def _with_links(text: str) -> str:
    return re.sub(r"docs/reference/([\w-]+\.md)", r"[\g<0>](../\1)", text)
