"""The prompt on a terminal."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pystatml.cli.completion import DELIMITERS, completions
from pystatml.errors import StataError
from pystatml.runtime import interpreter
from pystatml.runtime.session import Session
from pystatml.runtime.signals import Terminated
from pystatml.syntax.statements import read_statements
from pystatml.version import VERSION

_LONGEST_HISTORY = 1000


def converse(session: Session) -> None:
    """Run what is typed until `exit` or the end of input. No error ends it."""
    session.at_prompt = True
    print(f"pystata-ml {VERSION}. Type help for the commands, and exit to leave.\n")
    keyboard = _Keyboard(session)
    with _line_editing(session):
        while not keyboard.is_closed:
            try:
                _run_typed(session, keyboard)
            except StataError as error:
                session.out.report(error)
                session.out.line()
            except Terminated:
                raise
            except KeyboardInterrupt:
                session.out.lines(["", "--Break--", "r(1);", ""])


def _run_typed(session: Session, keyboard: _Keyboard) -> None:
    keyboard.pending = 0
    for statement in read_statements(keyboard.lines()):
        interpreter.run_block(session, [statement])
        keyboard.pending = 0
        if statement.text:
            session.out.line()


class _Keyboard:
    def __init__(self, session: Session) -> None:
        self.session = session
        #: The lines typed so far of a statement that is not complete.
        self.pending = 0
        self.is_closed = False

    def lines(self) -> Iterator[str]:
        while True:
            prompt = f"{self.pending + 1:3}. " if self.pending else ". "
            try:
                line = input(prompt)
            except EOFError:
                print()
                self.is_closed = True
                return
            self.session.out.record(prompt + line)
            self.pending += 1
            yield line


@contextmanager
def _line_editing(session: Session) -> Iterator[None]:
    """History across runs, and completion by Tab."""
    try:
        import readline
    except ImportError:  # Windows, whose console edits lines itself
        yield
        return

    offers: list[str] = []

    def completion(word: str, number: int) -> str | None:
        if number == 0:
            before = readline.get_line_buffer()[: readline.get_begidx()]
            offers[:] = completions(session, before, word)
        return offers[number] if number < len(offers) else None

    history = Path(os.path.expanduser(os.environ.get("PYSTATML_HISTORY", "~/.pystatml_history")))
    readline.set_completer(completion)
    readline.set_completer_delims(DELIMITERS)
    is_libedit = "libedit" in (readline.__doc__ or "")  # as on macOS
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    readline.set_history_length(_LONGEST_HISTORY)
    with suppress(OSError):
        readline.read_history_file(history)
    try:
        yield
    finally:
        with suppress(OSError):
            readline.write_history_file(history)
