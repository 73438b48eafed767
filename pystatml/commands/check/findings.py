"""What --check has found, as lines and as data."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.errors import StataError
from pystatml.syntax.statements import Statement


class Finding(NamedTuple):
    file: str
    line: int
    #: The word that was typed, or for a function of egen the name of the program that it needs.
    command: str
    message: str
    hint: str = ""
    rc: int = 0
    #: The command that would install what is lacking.
    install: str | None = None

    @staticmethod
    def of(statement: Statement, command: str, error: StataError) -> Finding:
        return Finding(statement.file, statement.line, command, error.message, error.hint, error.rc)

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.file else f"line {self.line}"
        if self.install:
            return f"{place}: {self.message}. Try: {self.install}"
        # The other hints are for one error at a time, and would swamp a list.
        is_needed = self.hint.startswith("Did you mean") or self.message in _VAGUE
        return f"{place}: {self.message}" + (f". {self.hint}" if is_needed and self.hint else "")


_VAGUE = ("invalid syntax", "unexpected end of file")


class Findings:
    def __init__(self) -> None:
        # Dictionaries keep the order, and each once however often a loop comes to it.
        self._problems: dict[Finding, None] = {}
        self._notes: dict[Finding, None] = {}
        #: The user's own commands, which may be defined below a program that uses them.
        self.programs: set[str] = set()

    def add(self, finding: Finding) -> None:
        self._problems[finding] = None

    def note(self, statement: Statement, command: str, message: str) -> None:
        self._notes[Finding(statement.file, statement.line, command, message)] = None

    def problems(self) -> list[Finding]:
        return [finding for finding in self._problems if finding.command not in self.programs]

    def note_lines(self) -> list[str]:
        return [f"note: {note}" for note in self._notes]

    def as_data(self) -> dict[str, object]:
        return {
            "findings": [finding._asdict() for finding in self.problems()],
            "notes": [{"file": n.file, "line": n.line, "message": n.message} for n in self._notes],
        }
