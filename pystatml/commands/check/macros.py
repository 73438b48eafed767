"""The macros whose text is known without running anything."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pystatml.commands.language.macros import without_outer_quotes
from pystatml.syntax.macros import Macros
from pystatml.syntax.statements import Statement

#: Stands for the text of any other macro.
UNKNOWN = "_macro_"

_LITERAL = re.compile(r'(\w+)(?:\s*=\s*("[^"]*"|\d+)|\s+(?![\s=:])(.*))?', re.DOTALL)
_REFERENCE = re.compile(r"`(\w+)'|\$\{?(\w+)")


class _Known(Macros):
    def __missing__(self, name: str) -> str:
        return UNKNOWN

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.pop(name, None)

    def keep_unchanged(self, earlier: dict[str, str]) -> None:
        self.forget([name for name, text in self.items() if earlier.get(name) != text])


class KnownMacros:
    """A macro is known from a plain definition until anything could have changed it."""

    def __init__(self) -> None:
        self.locals, self.globals = _Known(), _Known()
        #: What stood in `=exp' and `:function' in the line that was last expanded.
        self.computed: list[str] = []

    def computed_macro(self, body: str) -> str:
        self.computed.append(body)
        if "++" in body or "--" in body:
            self.forget_named(body)
        return UNKNOWN

    def expanded(self, statement: Statement) -> str:
        self.computed = []
        return statement.template.expand(self)

    def define(self, scope: str, text: str) -> None:
        """Follow the command `local` or `global`."""
        macros = self.locals if scope == "local" else self.globals
        name = "".join(re.findall(r"\w+", text)[:1])
        if UNKNOWN in name:
            macros.clear()
        elif found := _LITERAL.fullmatch(text):
            macros[name] = without_outer_quotes(found[2] or found[3] or "")
        else:
            macros.forget([name])

    def forget_named(self, text: str) -> None:
        """A command that has a macro's bare name may set it, as levelsof and gettoken do."""
        words = re.findall(r"\w+", _REFERENCE.sub(" ", text))
        self.locals.forget(words)
        self.globals.forget(words)

    def forget_set_in(self, body: Iterable[Statement]) -> None:
        """For a loop, in whose later turns these have other texts."""
        for statement in body:
            self.forget_named(statement.text)
            self.forget_set_in(statement.body or ())

    def forget_read(self, text: str) -> None:
        """For a condition, which may keep a macro's present text from the lines below it."""
        references = _REFERENCE.findall(text)
        self.locals.forget(name for name, _ in references)
        self.globals.forget(name for _, name in references)

    @contextmanager
    def perhaps_skipped(self) -> Iterator[None]:
        locals_before, globals_before = dict(self.locals), dict(self.globals)
        yield
        self.locals.keep_unchanged(locals_before)
        self.globals.keep_unchanged(globals_before)

    @contextmanager
    def own_scope(self, runs_later: bool) -> Iterator[None]:
        """For a do-file, or for a program, which also cannot know the globals of its time."""
        outer = self.locals, self.globals
        self.locals, self.globals = _Known(), _Known() if runs_later else self.globals
        yield
        self.locals, self.globals = outer
