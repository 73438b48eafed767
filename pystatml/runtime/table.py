"""The table of commands: their abbreviations, and the module that is loaded on first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from pystatml.errors import StataError
from pystatml.syntax.abbreviations import spellings

if TYPE_CHECKING:
    from pystatml.runtime.call import Call
    from pystatml.runtime.session import Session


class Heading(Enum):
    """The headings of `help` and of the manual, in their order."""

    CHOICE = "Choice models"
    PANEL = "Models with panel effects"
    MULTINOMIAL = "Multinomial outcomes"
    BINARY = "Binary outcomes"
    ORDERED = "Ordered outcomes"
    COUNTS = "Counts and generalized linear models"
    CENSORED = "Censored and selected outcomes"
    LINEAR = "Linear models"
    SETTINGS = "Constraints and survey designs"
    ML = "Your own likelihoods"
    BAYES = "Bayesian estimation"
    DRAWS = "Draws for simulation"
    RESAMPLING = "Resampling"
    PREDICTION = "Predictions and margins"
    POSTESTIMATION = "Tests and stored estimates"
    TABLES = "Tables of results"
    GRAPHS = "Graphs"
    FILES = "Files"
    DATA = "Changing the data"
    SUMMARIES = "Describing the data"
    MATRICES = "Matrices"
    MATA = "Mata"
    LANGUAGE = "The do-file language"
    PACKAGES = "Community packages"
    PROGRAMMING = "Helpers for authors of commands"
    OLD = "Commands of older Stata"


@dataclass(eq=False)
class Command:
    """The handler's docstring is the command's help: a summary, `Syntax:` and `Example:`."""

    #: Blank-separated names, the usual one first; capitals mark the shortest abbreviation.
    names: str
    #: "module:attribute", within `package`.
    target: str
    #: "native" handles `call.by` for all groups at once; "repeat" is run for each group.
    by: Literal["no", "native", "repeat"] = "no"
    #: If it fails, the data are put back as they were. Off for what runs other commands, and
    #: for what an evaluator runs all the time, which changes the data in one last step.
    guarded: bool = True
    #: It takes a body in braces, or up to `end`.
    block: bool = False
    #: It takes the svy prefix.
    survey: bool = False
    #: It does nothing, beyond any note that says so.
    skipped: bool = False
    #: `section` fills these two.
    package: str = ""
    heading: Heading = Heading.LANGUAGE

    def __post_init__(self) -> None:
        #: The usual one, in full.
        self.name = self.names.partition(" ")[0].lower()

    @cached_property
    def handler(self) -> Callable[[Session, Call], None]:
        module, _, attribute = self.target.partition(":")
        return getattr(import_module(f"{self.package}.{module}"), attribute)


def section(package: str, heading: Heading, *commands: Command) -> list[Command]:
    """Commands whose handlers are in one package, and which stand under one heading."""
    for command in commands:
        command.package, command.heading = package, heading
    return list(commands)


def estimator(names: str, target: str, survey: bool = True) -> Command:
    return Command(names, target, by="repeat", survey=survey)


class CommandTable:
    def __init__(
        self, commands: Iterable[Command], refusal: Callable[[str, list[str]], StataError]
    ) -> None:
        """`refusal` makes the error for an unknown word, given the names that are known."""
        self._commands = list(commands)
        self._by_name = {command.name: command for command in self._commands}
        self._refusal = refusal

    @cached_property
    def _by_spelling(self) -> dict[str, Command]:
        """Many short runs abbreviate nothing, and need not wait for this."""
        return {
            spelling: command
            for command in reversed(self._commands)
            for name in command.names.split()
            for spelling in spellings(name)
        }

    def __reduce__(self) -> tuple[type[CommandTable], tuple[object, ...]]:
        """A worker process gets the table without the handlers that were loaded here."""
        return CommandTable, ([replace(command) for command in self], self._refusal)

    def refuse(self, word: str) -> StataError:
        """The error for a word that is no command here."""
        return self._refusal(word, [command.name for command in self])

    def __iter__(self) -> Iterator[Command]:
        return iter(self._commands)

    def find(self, word: str) -> Command | None:
        return self._by_name.get(word) or self._by_spelling.get(word)
