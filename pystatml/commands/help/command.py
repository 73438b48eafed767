"""The command help, which finds the page that a user asks for."""

from __future__ import annotations

import re
from pathlib import Path

from pystatml.commands.help.blocks import Page, Paragraph
from pystatml.commands.help.commands import command_page, overview
from pystatml.commands.help.functions import EGEN, MATA, function_names, function_page, page_of
from pystatml.commands.help.terminal import lines_of
from pystatml.commands.help.topics import find_topic
from pystatml.data.files.text import read_noted
from pystatml.errors import StataError
from pystatml.output.help_files import help_text
from pystatml.runtime.ado_files import on_adopath, prefers_ado_file, with_failed_installs
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import FREE_TEXT, declares

#: What may stand before the name of a function, and the list that it is then sought in.
_FUNCTION_PREFIXES = {"f_": "", "egen_": EGEN, "mata_": MATA, "mf_": MATA}
_MANUAL_IS_HERE = "The manual, whose index is README.md, is in this folder:"


@declares(FREE_TEXT)
def help_(session: Session, call: Call) -> None:
    """List the commands, or explain a command, a topic, a function or an installed package.

    Parentheses ask for a function where a command has the same name, as in `help poisson()`.
    From a shell, `pystata-ml COMMAND --help` shows the same.

    Syntax:
        help [command | topic | function() | egen function | mata function]
    Example:
        help foreach
        help weights
        help invnormal()
    """
    asked = re.split(r"##|,", call.text)[0]
    words, width = re.findall(r"\w+", asked), session.out.linesize - 1
    is_function = "(" in asked
    if words and (path := _help_file(session, words, is_function)):
        text = read_noted(path, session.out.caution)
        session.out.lines(help_text(text, width))
    elif pages := _pages(session, words, is_function):
        lines = [line for page in pages for line in lines_of(page, width)]
        session.out.lines(lines)
        if not words or any("docs/" in line for line in lines):
            session.out.lines(["", _MANUAL_IS_HERE, f"    {manual()}"])
    elif call.statement.file:  # Stata would open a window and go on
        session.out.line(f"note: help {words[0]} skipped; pystata-ml has no such page")
    elif is_function:
        raise StataError(133, f"unknown function {words[-1]}()", "See help functions.")
    else:
        raise with_failed_installs(session, words[0], session.commands.refuse(words[0]))


def manual() -> Path:
    """The folder docs: an installed package holds a copy, and in the source it is beside it."""
    package = Path(__file__).resolve().parents[2]
    return package / "docs" if (package / "docs").is_dir() else package.parent / "docs"


def _help_file(session: Session, words: list[str], is_function: bool) -> Path | None:
    """That of `help betafit postestimation` is betafit_postestimation.hlp.

    That of a package's Mata function f() is mf_f.hlp.
    """
    if is_function or (words[0] == "mata" and words[1:]):
        words = ["mf", words[-1]]
    elif session.commands.find(words[0]) and not prefers_ado_file(session, words[0]):
        return None
    paths = (on_adopath(session, "_".join(words) + suffix) for suffix in (".sthlp", ".hlp"))
    return next(filter(None, paths), None)


def _pages(session: Session, words: list[str], is_function: bool) -> list[Page]:
    if not words:
        return [overview(session.commands)]
    name = "_".join(words)
    command = session.commands.find(words[0].removesuffix("_postestimation"))
    if is_function:
        return _function_pages(name)
    if topic := find_topic(name):
        if command and command.name == name:  # vce and numlist are commands too
            return [page_of(topic), command_page(command)]
        return [page_of(topic)]
    if command is None:
        return _function_pages(name)
    if command.name in ("egen", "mata") and words[1:] and (pages := _function_pages(name)):
        return pages
    page = command_page(command)
    if name in function_names():
        pointer = Paragraph(f"There is also a function of this name: see `help {name}()`.")
        page = Page(page.title, [*page.blocks, pointer])
    return [page]


def _function_pages(name: str) -> list[Page]:
    page = function_page(name)
    for prefix, only in _FUNCTION_PREFIXES.items():
        if page is None and name.startswith(prefix):
            page = function_page(name.removeprefix(prefix), only)
    return [page] if page else []
