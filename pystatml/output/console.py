"""Where text goes: the screen, log files, or nowhere under `quietly` and `capture`."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO


class Console:
    def __init__(self, streams: Iterable[TextIO] = ()) -> None:
        self.streams = list(streams)
        #: Files opened by `log using`, which get all that the streams get.
        self.logs: list[TextIO] = []
        #: Under `quietly`, only errors are shown.
        self.quiet = False
        #: Under `capture`, not even those.
        self.captured = False
        self.linesize = 80
        self.column = 0

    @property
    def is_terminal(self) -> bool:
        return any(stream.isatty() for stream in self.streams)

    def write(self, text: str) -> None:
        if not self.quiet:
            self._emit(text)

    def line(self, text: str = "") -> None:
        if not self.quiet:
            self._emit(text + "\n")

    def lines(self, texts: Iterable[str]) -> None:
        if not self.quiet:
            self._emit("".join(f"{text}\n" for text in texts))

    def warn(self, text: str, end: str = "\n") -> None:
        """Text that `quietly` does not hide, such as `display as error`."""
        if not self.captured:
            self._emit(text + end)

    def shout(self, text: str) -> None:
        """The message of an error that `capture noisily` lets through."""
        self._emit(text + "\n")

    @contextmanager
    def muted(self, quiet: bool = True) -> Iterator[None]:
        before, self.quiet = self.quiet, quiet or self.quiet
        try:
            yield
        finally:
            self.quiet = before

    def _emit(self, text: str) -> None:
        for stream in (*self.streams, *self.logs):
            stream.write(text)
            stream.flush()  # a batch job's log must be current when the job is killed
        newline = text.rfind("\n")
        self.column = self.column + len(text) if newline < 0 else len(text) - newline - 1


def print_error(error: Exception) -> None:
    """To standard error, in red on a terminal."""
    if sys.stderr.isatty():
        from rich.console import Console as RichConsole

        screen = RichConsole(stderr=True, soft_wrap=True)
        screen.print(str(error), style="red", markup=False, highlight=False)
    else:
        print(error, file=sys.stderr, flush=True)
