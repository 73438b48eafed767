"""One use of a command: its text, and what its prefixes asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from pystatml.data.groups import Groups
from pystatml.syntax.statements import Statement


class By(NamedTuple):
    names: tuple[str, ...]
    groups: Groups
    #: `by, rc0`: a group that fails does not stop the others.
    goes_on: bool = False
    #: The group at hand, where the command is run once for each.
    current: int | None = None


class Survey(NamedTuple):
    """The options of the svy prefix, as typed."""

    options: str


class Prefixes(NamedTuple):
    by: By | None = None
    survey: Survey | None = None


NO_PREFIXES = Prefixes()


@dataclass(slots=True)
class Call:
    #: The command's name as typed, and the rest of the line with its macros expanded.
    word: str
    text: str
    statement: Statement
    prefixes: Prefixes

    @property
    def by(self) -> By | None:
        return self.prefixes.by

    @property
    def body(self) -> list[Statement] | None:
        return self.statement.body

    @property
    def line(self) -> str:
        """The command as typed, for e(cmdline)."""
        return f"{self.word}{'' if self.text[:1] in ('', ',') else ' '}{self.text}"
