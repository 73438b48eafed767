"""How a command declares its syntax, so that --check and the run read one and the same grammar.

_GRAMMAR = Grammar("main if in", "Detail")

@declares(_GRAMMAR)
def summarize(session, call):
    parsed = _GRAMMAR.parse(call.text)
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from pystatml.errors import invalid_syntax
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Grammar, Parsed

Handler = TypeVar("Handler")


class Syntax(Protocol):
    """A `Grammar`, one of the classes here, or a command's own."""

    def check(self, text: str) -> None:
        """Fail as the command would on any data. `text` is what follows its name."""


def declares(syntax: Syntax) -> Callable[[Handler], Handler]:
    def marked(handler: Handler) -> Handler:
        vars(handler)["syntax"] = syntax
        return handler

    return marked


def syntax_of(handler: object) -> Syntax | None:
    return getattr(handler, "syntax", None)


class ParsedBy:
    """For a command with a parser of its own, which needs no data."""

    def __init__(self, parser: Callable[[str], object]) -> None:
        self._parser = parser

    def check(self, text: str) -> None:
        self._parser(text)


class Subcommands:
    """The first word chooses the syntax of the rest. Capitals mark its shortest abbreviation."""

    def __init__(self, command: str, forms: Mapping[str, Syntax]) -> None:
        self._command = command
        self._patterns = " ".join(forms)
        self._forms = {pattern.lower(): syntax for pattern, syntax in forms.items()}

    def split(self, text: str) -> tuple[str, str]:
        """The subcommand's full name, and the rest."""
        word, rest = scan.first_word(text)
        return abbreviations.choose(word, self._patterns, f"{self._command} subcommand"), rest

    def check(self, text: str) -> None:
        name, rest = self.split(text)
        self._forms[name].check(rest)


class Prefix:
    """Its own part stands before a colon, and another command after it."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar

    def split(self, text: str) -> tuple[Parsed, str]:
        head, command = scan.partition(text, ":")
        if not command:
            raise invalid_syntax("A colon and a command must follow.")
        return self.grammar.parse(head), command

    def check(self, text: str) -> None:
        self.split(text)
