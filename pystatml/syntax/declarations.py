"""How a command declares its syntax, so that --check and the run read one and the same grammar.

_GRAMMAR = Grammar("main if in", "Detail")

@declares(_GRAMMAR)
def summarize(session, call):
    parsed = _GRAMMAR.parse(call.text)
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Generic, Protocol, TypeVar

from pystatml.errors import invalid_syntax, unsupported
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, parse_options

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


def explains(tables: Mapping[str, str]) -> Callable[[Handler], Handler]:
    """The tables of options that `help` shows, by their titles, where `Syntax` has no one table."""

    def marked(handler: Handler) -> Handler:
        vars(handler)["option_tables"] = tables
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


class Leads(ParsedBy):
    """As `ParsedBy`, where the parser gives the command that this one goes on to run, or ""."""

    def __init__(self, parser: Callable[[str], str]) -> None:
        super().__init__(parser)
        self.inner = parser


class Skippable:
    """For a command that is skipped with a note where others would fail, as a graph is."""

    def __init__(self, parser: Callable[[str], object]) -> None:
        """The parser is given the whole line, and fails where the command will be skipped."""
        self.parse = parser

    def check(self, text: str) -> None:
        pass


#: For a command that takes any text, or whose text only the run can judge.
FREE_TEXT = ParsedBy(str)


class TextAndOptions:
    """For a command whose main part is no varlist: `if` is no qualifier there, [a=b] no weight."""

    def __init__(self, options: str = "", rules: Callable[[Options], object] | None = None) -> None:
        self.options = options
        self.rules = rules

    def parse(self, text: str) -> tuple[str, Options]:
        main, option_text = scan.partition(text, ",")
        options = parse_options(option_text or "", self.options)
        if self.rules:
            self.rules(options)
        return main, options

    def check(self, text: str) -> None:
        self.parse(text)


class OnlyOptions:
    """For a function that is given what follows the comma, as estat's subcommands are."""

    def __init__(self, options: str = "") -> None:
        self.options = options

    def parse(self, text: str) -> Options:
        return parse_options(text, self.options)

    def check(self, text: str) -> None:
        self.parse(text)


class Subcommands:
    """The first word chooses the syntax of the rest. Capitals mark its shortest abbreviation.

    `default` is the subcommand where none is typed; `lacking` lists those that only Stata has.
    """

    def __init__(
        self, command: str, forms: Mapping[str, Syntax], default: str = "", lacking: str = ""
    ) -> None:
        self._command = command
        self._patterns = " ".join(forms)
        self._forms = {pattern.lower(): syntax for pattern, syntax in forms.items()}
        self._default = default
        self._lacking = lacking

    @property
    def names(self) -> list[str]:
        return list(self._forms)

    def split(self, text: str) -> tuple[str, str]:
        """The subcommand's full name, and the rest."""
        word, rest = scan.first_word(text)
        if name := abbreviations.expand(word or self._default, self._patterns):
            return name, rest
        if name := abbreviations.expand(word, self._lacking):
            raise unsupported(f"{self._command} {name}")
        return abbreviations.choose(word, self._patterns, f"{self._command} subcommand"), rest

    def check(self, text: str) -> None:
        name, rest = self.split(text)
        self._forms[name].check(rest)


class Dispatch(Subcommands, Generic[Handler]):
    """Subcommands that are functions, each of which may declare the syntax of the rest."""

    def __init__(
        self, command: str, handlers: Mapping[str, Handler], default: str = "", lacking: str = ""
    ) -> None:
        forms = {pattern: syntax_of(run) or FREE_TEXT for pattern, run in handlers.items()}
        super().__init__(command, forms, default, lacking)
        self._handlers = {pattern.lower(): run for pattern, run in handlers.items()}

    def chosen(self, text: str) -> tuple[Handler, str]:
        name, rest = self.split(text)
        return self._handlers[name], rest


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

    def inner(self, text: str) -> str:
        return self.split(text)[1]
