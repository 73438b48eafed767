"""The table of commands: their abbreviations, and the module that is loaded on first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from pystatml.syntax.abbreviations import spellings

if TYPE_CHECKING:
    from pystatml.runtime.call import Call
    from pystatml.runtime.session import Session


@dataclass(frozen=True)
class Command:
    """The handler's docstring is the command's help: a summary, `Syntax:` and `Example:`."""

    #: Blank-separated names, the usual one first; capitals mark the shortest abbreviation.
    names: str
    #: "module:attribute", relative to the package of the table's section.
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
    package: str = ""

    @cached_property
    def name(self) -> str:
        return self.names.split()[0].lower()

    @cached_property
    def handler(self) -> Callable[[Session, Call], None]:
        module, _, attribute = self.target.partition(":")
        return getattr(import_module(f"{self.package}.{module}"), attribute)


class CommandTable:
    def __init__(self, commands: Iterable[Command], refuse: Callable[[str], Exception]) -> None:
        self._commands = list(commands)
        self._by_spelling = {
            spelling: command
            for command in reversed(self._commands)
            for name in command.names.split()
            for spelling in spellings(name)
        }
        self._by_spelling |= {command.name: command for command in self._commands}
        #: The error for a word that is no command here.
        self.refuse = refuse

    def __iter__(self) -> Iterator[Command]:
        return iter(self._commands)

    def find(self, word: str) -> Command | None:
        return self._by_spelling.get(word)
