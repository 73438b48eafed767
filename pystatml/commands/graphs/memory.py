"""The graphs in memory, and the rule that a graph which cannot be made is skipped with a note."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pystatml.commands.graphs.given import Given, first_argument
from pystatml.errors import StataError, as_stata_error, unsupported
from pystatml.output.figures.library import require_matplotlib
from pystatml.output.figures.model import Figure
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan

UNNAMED = "Graph"
# These read text that may be too faulty to parse.
_NAME = re.compile(r"\bname\s*\(\s*[`\"]*(\w+)")
_SAVING = re.compile(r"\bsav(?:ing|in|i)?\s*\(\s*(`?\"[^\"]*\"'?|[^,)]+)")


class Kept(NamedTuple):
    figure: Figure
    #: A failed export is an error, as it has always been after marginsplot.
    is_strict: bool = False


class Graphs:
    """A skipped graph takes its place as nothing, so that no older one stands in for it."""

    def __init__(self) -> None:
        self.current = UNNAMED
        self.named: dict[str, Kept] = {}
        #: What Stata would have in .gph files.
        self.saved: dict[Path, Kept] = {}
        #: Why the last skipped graph was skipped.
        self.failure: StataError | None = None

    def add(self, figure: Figure, name: str = UNNAMED, is_strict: bool = False) -> None:
        self.current, self.named[name] = name, Kept(figure, is_strict)

    def forget(self, name: str = UNNAMED) -> None:
        self.current = name
        self.named.pop(name, None)

    def find(self, name: str = "") -> Kept:
        """The current graph, if no name is given."""
        if (name or self.current) not in self.named:
            which = f"the graph {name}" if name else "the last graph"
            raise StataError(111, f"{which} was skipped, or there is none")
        return self.named[name or self.current]


def gph_path(session: Session, text: str) -> Path:
    return session.path(text, ".gph").resolve()


def keep_graph(session: Session, figure: Figure, given: Given, is_strict: bool = False) -> None:
    """Make it the current graph, under name(), saving() and nodraw. No other option may be left."""
    graphs, file = session.state(Graphs), first_argument(given.last("SAVing"))
    name = scan.unquote(first_argument(given.last("name"))) or UNNAMED
    is_shown = given.which("draw nodraw") != "nodraw"
    given.close(is_all_style=is_strict)
    graphs.add(figure, name, is_strict)
    if is_shown and session.figures is not None:
        session.figures.append(figure)
    if file:
        save_graph(session, graphs.find(), file)
    if skipped := " ".join(dict.fromkeys(given.skipped)):
        session.out.line(f"note: these options change no number, and were skipped: {skipped}")


def save_graph(session: Session, graph: Kept, file: str) -> None:
    path = gph_path(session, file)
    session.state(Graphs).saved[path] = graph
    session.out.line(
        f"note: {path.name} is not written, but graph combine and graph use will find it"
    )


def forget_graph(session: Session, text: str) -> None:
    """Drop whatever the command with this text was to replace."""
    graphs = session.state(Graphs)
    for name in _NAME.findall(text) or [UNNAMED]:
        graphs.forget(name)
    for file in _SAVING.findall(text):
        with suppress(StataError):
            graphs.saved.pop(gph_path(session, file.strip()), None)


def skip_note(what: str, error: Exception) -> str:
    failure = as_stata_error(error)
    hint = f". {failure.hint.splitlines()[0]}" if failure.hint else ""
    return f"note: {what} skipped; {failure.message}{hint}"


@contextmanager
def or_skipped(session: Session, call: Call) -> Iterator[None]:
    """No later number depends on a graph, so not even a mistake in one stops the script."""
    try:
        yield
    except BrokenPipeError:
        raise
    except Exception as error:
        forget_graph(session, call.text)
        session.state(Graphs).failure = as_stata_error(error)
        session.out.line(skip_note(call.word, error))


def require_drawable(call: Call) -> None:
    if call.by or call.body is not None:
        raise unsupported("a graph under the by prefix or with braces", "Use the option by().")
    require_matplotlib()
