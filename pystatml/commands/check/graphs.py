"""Finds the options that would skip a graph, by making it from stand-in data.

A graph's options have no table: each part reads those that it knows, and what is left over decides.
"""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from pystatml.commands.check.macros import UNKNOWN
from pystatml.commands.graphs.memory import Graphs
from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.output.console import Console
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.runtime.table import CommandTable
from pystatml.syntax.expressions import expression_end

_VALUES = np.array([1.0, 1, 2, 2, 2, 3])
_QUALIFIER = re.compile(r'"[^"]*"|\s(if)\b|\sin\s+[-\w]+(?:\s*/\s*[-\w]+)?')
#: These write files or only manage graphs.
_DRAWS_NOTHING = re.compile(r"gr\w*\s+(?!tw|h?bar\b|dot\b|combine\b)")


class Rehearsal:
    """It has a session of its own, which keeps the graphs that a later one may combine."""

    def __init__(self, commands: CommandTable) -> None:
        self._session = Session(commands, Console())

    def lacking_part(self, line: str) -> StataError | None:
        """Any other failure may be that of the stand-in data."""
        if _DRAWS_NOTHING.match(line):
            return None
        session, line = self._session, _in_all_rows(line)
        names = filter(is_valid_name, dict.fromkeys(re.findall(r"[^\W\d]\w*", line)))
        session.data = Dataset(len(_VALUES), {name: Variable.of(_VALUES) for name in names})
        graphs = session.state(Graphs)
        graphs.failure = None
        with suppress(StataError), np.errstate(all="ignore"):
            if line.startswith("coefplot"):
                self._store_fits()
            execute(session, line)
        error = graphs.failure
        is_certain = error and "is not supported" in error.message and UNKNOWN not in error.message
        return error if is_certain else None

    def _store_fits(self) -> None:
        """Any word may be the name of a fit, or of a coefficient."""
        session, names = self._session, list(self._session.data.variables)
        execute(session, f"mean {' '.join(names)}")
        session.stored = dict.fromkeys(names, session.e)


def _in_all_rows(line: str) -> str:
    start = 0
    while found := _QUALIFIER.search(line, start):
        start = found.end()
        if not found[0].startswith('"'):
            with suppress(StataError):
                end = expression_end(line, found.end()) if found[1] else found.end()
                line, start = f"{line[: found.start()]} {line[end:]}", found.start() + 1
    return line
