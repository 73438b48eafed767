"""What Tab offers at the prompt."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.help.offers import options_in_help
from pystatml.commands.help.topics import topics
from pystatml.commands.postestimation.estat import subcommand_names
from pystatml.errors import StataError
from pystatml.estimation.after_fit import AfterFit
from pystatml.estimation.estimator import Estimator, estimator_of
from pystatml.runtime.session import Session
from pystatml.runtime.table import Command, Heading
from pystatml.syntax.declarations import FREE_TEXT, Subcommands, syntax_of
from pystatml.syntax.option_tables import Declared, declared_options

#: What ends a word. The marks of paths and of factor variables do not.
DELIMITERS = ' \t\n",:()[]='

_CLOSED = re.compile(r'"[^"]*"|\([^()"]*\)|\[[^\[\]"]*\]')
_BEFORE_COMMAND = ("quietly", "noisily", "capture", "help", "which")
_BEFORE_FILE = re.compile(
    r"(use|save|saveold|do|run|include|cd|dir|erase|type|mkdir|rmdir|import \w+|export \w+"
    r"|graph (export|save|use)|estimates (save|use)|copy( \S+)?|.* using) +\S*"
)
_NO_OPTION = "no_such_option"


def completions(session: Session, before: str, word: str) -> list[str]:
    """What may replace `word`, which follows `before` on the line."""
    shape = _outline(before)
    if '"' in shape:
        start = before[shape.index('"') + 1 :]
        return [path[len(start) :] for path in _paths(session, start + word)]
    command, text = _last_command(session, before)
    if text is None:
        names = [*(each.name for each in session.commands), *session.programs]
        is_help = before.split() == ["help"]
        return _starting(word, names + [topic.name for topic in topics() if is_help])
    if command and command.heading is Heading.GRAPHS:
        text = _last_plot(text)
    shape = _outline(text)
    if "," in re.split(r"[(\[]", shape)[0]:
        return _among_options(session, command, text, word)
    if command and _BEFORE_FILE.fullmatch(f"{command.name} {shape}"):
        return _paths(session, word)
    if command and command.name == "estat" and not text:
        return _starting(word, subcommand_names(estimator_of(session, session.e)))
    if command and command.name == "egen" and re.fullmatch(r"[^=]*=\s*", text):
        return _starting(word, (f"{name}(" for name in FUNCTIONS))
    syntax = syntax_of(command.handler) if command else None
    if isinstance(syntax, Subcommands) and not text:
        return _starting(word, syntax.names) or _terms(session, word)
    return _terms(session, word)


def _outline(text: str) -> str:
    """Unlike `scan.outline`, this lets a quote or a bracket stand open."""
    while found := _CLOSED.search(text):
        text = text[: found.start()] + "_" * len(found[0]) + text[found.end() :]
    return text


def _last_command(session: Session, line: str) -> tuple[Command | None, str | None]:
    """The command after all prefixes, and its text: None where its name is yet to be typed."""
    found = re.match(r"[\s:]*(\w+)\s*", line)
    if not found:
        return None, line.strip(" \t:") or None
    command, text = session.commands.find(found[1]), line[found.end() :]
    if command and command.name in _BEFORE_COMMAND:
        return _last_command(session, text)
    colon = re.match(r"[^:(\[]*:", _outline(text))
    if command and colon and hasattr(syntax_of(command.handler), "inner"):
        return _last_command(session, text[colon.end() :])
    return command, text


def _last_plot(text: str) -> str:
    """Each plot of twoway has options of its own, after || or within parentheses."""
    starts = [found.end() for found in re.finditer(r"\|\||(?<!\w)\(", _outline(text))]
    return text[max(starts, default=0) :]


def _among_options(session: Session, command: Command | None, text: str, word: str) -> list[str]:
    shape = _outline(text)
    options = _options(session, command, text[: shape.index(",")]) if command else []
    opened = re.search(r"(\w+)\((.*)", shape)
    if not opened:
        names = (each.name if each.argument is None else f"{each.name}(" for each in options)
        return _starting(word, (name for name in names if name != "*"))
    if opened[1] in ("saving", "using"):
        return _paths(session, word)
    if opened[0] == "vce(" and command and isinstance(command.handler, Estimator):
        return _starting(word, f"{command.handler.vces} robust cluster bootstrap jackknife".split())
    keywords = [each.keywords for each in options if each.name.startswith(opened[1])]
    if any(keywords) and not opened[2]:
        return _starting(word, " ".join(keywords).lower().split())
    return _terms(session, word)


def _options(session: Session, command: Command, main: str) -> list[Declared]:
    """Many commands choose their table as they parse, and name it on meeting an unknown option."""
    syntax = syntax_of(command.handler)
    grammar = getattr(command.handler, "grammar", None) or getattr(syntax, "grammar", syntax)
    options = list(declared_options(getattr(grammar, "options", "")))
    if command.heading is Heading.GRAPHS:  # a graph reads its options only as it is made
        options += declared_options(options_in_help(command, "".join(main.split()[:1])))
    for ending in ("", ": regress y"):  # a prefix wants its command
        try:
            _checker(session, command)(f"{main}, {_NO_OPTION}{ending}".strip())
        except StataError as error:
            options += declared_options(error.option_table)
    return options


def _checker(session: Session, command: Command) -> Callable[[str], object]:
    syntax = syntax_of(command.handler)
    if isinstance(syntax, AfterFit):
        fitted = session.commands.find(session.e.command)
        if fitted and isinstance(fitted.handler, Estimator):
            return syntax.after(fitted.handler)
    return (syntax or FREE_TEXT).check


def _terms(session: Session, word: str) -> list[str]:
    """Variables, also as the last name in i.a#c.b, L.a or a+b, which takes no string."""
    lead = re.sub(r"\w+$", "", word)
    is_term = lead.endswith((".", "#"))
    variables = session.data.variables.items()
    return _starting(word, (lead + name for name, v in variables if not (is_term and v.is_string)))


def _paths(session: Session, start: str) -> list[str]:
    folder, name = os.path.split(start)
    paths = []
    with suppress(OSError):
        for entry in (session.directory / os.path.expanduser(folder)).iterdir():
            if name or not entry.name.startswith("."):
                path = start.removesuffix(name) + entry.name
                paths.append(f"{path}/" if os.path.isdir(entry) else path)
    return _starting(start, paths)


def _starting(start: str, names: Iterable[str]) -> list[str]:
    return sorted({name for name in names if name.startswith(start)})
