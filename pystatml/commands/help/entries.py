"""A command's docstring, taken apart."""

from __future__ import annotations

import inspect
import re
import textwrap
from typing import NamedTuple

from pystatml.runtime.table import Command

#: Every example runs after this, unless it loads data of its own.
EXAMPLE_DATA = "webuse wagepan"
_SECTION = re.compile(r"^(Syntax|Options|Example|Model|Stores):\n", re.MULTILINE)


class Entry(NamedTuple):
    description: str
    syntax: str
    example: str

    @staticmethod
    def of(command: Command) -> Entry:
        found = _sections(command.handler.__doc__)
        return Entry(found[""], found.get("Syntax", ""), found.get("Example", ""))


def written_options(command: Command) -> str:
    """The rows of `Options:`, for a command that has no single table to hold their lines."""
    return _sections(command.handler.__doc__).get("Options", "")


def inherited_section(handler: object, title: str) -> str:
    """An estimator without its own `Model:` or `Stores:` has those of the one that it extends."""
    texts = (_sections(kind.__doc__).get(title) for kind in type(handler).__mro__)
    return next(filter(None, texts), "")


def _sections(docstring: str | None) -> dict[str, str]:
    description, *parts = _SECTION.split(inspect.cleandoc(docstring or ""))
    bodies = (textwrap.dedent(body).strip("\n") for body in parts[1::2])
    return {"": description.strip(), **dict(zip(parts[::2], bodies, strict=True))}
