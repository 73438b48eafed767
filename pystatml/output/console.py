"""Where text goes: the screen, log files, or nowhere under `quietly` and `capture`."""

from __future__ import annotations

import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from pystatml.output.smcl import column_after


@dataclass
class Log:
    path: Path
    file: TextIO
    is_on: bool = True


class Console:
    def __init__(self, streams: Iterable[TextIO] = ()) -> None:
        self.streams = list(streams)
        #: Files opened by `log using`, by their names, which get all that the streams get.
        self.logs: dict[str, Log] = {}
        #: Under `quietly`, only errors are shown.
        self.quiet = False
        #: Under `capture`, not even those.
        self.captured = False
        #: Where `caution` also writes, in a run whose text is not shown.
        self.cautions: TextIO | None = None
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

    def caution(self, text: str) -> None:
        """A line that changes what the data mean, which the flag -q must not hide."""
        self.line(text)
        if self.cautions and not self.quiet:
            print(text, file=self.cautions, flush=True)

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
        for stream in self._destinations():
            send(stream, text)
        self.column = column_after(text, self.column)

    def _destinations(self) -> list[TextIO]:
        return [*self.streams, *(log.file for log in self.logs.values() if log.is_on)]

    def record(self, text: object) -> None:
        """Add to the logs a line that reaches the screen in another way."""
        for stream in self._destinations():
            if stream not in (sys.stdout, sys.stderr):
                with suppress(OSError):
                    print(text, file=stream, flush=True)

    def report(self, error: Exception) -> None:
        """An error that stopped the run goes to standard error, and to every log."""
        self.record(error)
        with suppress(OSError):
            print_error(error)


def send(stream: TextIO, text: str) -> None:
    """At once, since a batch job's log must be current when the job is killed."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
            raise BrokenPipeError from None
        raise


def print_error(error: Exception) -> None:
    """To standard error, in red on a terminal."""
    if sys.stderr.isatty():
        from rich.console import Console as RichConsole

        screen = RichConsole(stderr=True, soft_wrap=True)
        screen.print(str(error), style="red", markup=False, highlight=False)
    else:
        print(error, file=sys.stderr, flush=True)
