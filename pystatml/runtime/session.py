"""All the state of one run: data, macros, programs, results and settings."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates, Results
from pystatml.output.console import Console
from pystatml.runtime.call_stack import Frame, Program
from pystatml.runtime.macro_values import Globals, computed_macro
from pystatml.runtime.old_language import (
    FIRST_VERSION_WITH_LONG_NAMES,
    FIT_GLOBALS,
    locals_for,
)
from pystatml.runtime.settings import STATA_VERSION, Settings
from pystatml.runtime.table import CommandTable
from pystatml.syntax import scan
from pystatml.syntax.macros import Macros
from pystatml.syntax.numlist import to_number
from pystatml.syntax.statements import Statement

if TYPE_CHECKING:
    from pystatml.numerics.random import RandomStream
    from pystatml.output.figures.model import Figure

State = TypeVar("State")

MOST_NESTED_CALLS = 128
FIRST_VERSION_WITH_MT64 = 14


class Session:
    def __init__(self, commands: CommandTable, out: Console) -> None:
        self.commands = commands
        self.out: Console = out
        self.settings: Settings = Settings()
        self.data: Dataset = Dataset()
        self.directory: Path = Path.cwd()
        self.globals: Macros = Globals(self)
        self.scalars: dict[str, float | str] = {}
        self.matrices: dict[str, Matrix] = {}
        self.programs: dict[str, Program] = {}
        self.constraints: dict[int, str] = {}
        self.r: Results = {}
        self.s: Results = {}
        self.e = Estimates()
        self.stored: dict[str, Estimates] = {}
        #: What `_estimates hold` and `_return hold` have set aside.
        self.held_e: dict[str, Estimates] = {}
        self.held_r: dict[str, Results] = {}
        #: For _result(): the names of the last command's results in their old order, and those.
        self.numbered_results: tuple[str, Results] = "", {}
        #: The restrictions of the last `test`, with their values in a last column, for get(Rr).
        self.last_test: Matrix | None = None
        #: Why ssc or net could not install a package, for the error at its first use.
        self.failed_installs: dict[str, str] = {}
        #: Every fit that the user's own commands made, for the JSON.
        self.fits: list[Estimates] = []
        self.rc: int = 0
        self.frames = [Frame(STATA_VERSION, STATA_VERSION)]
        self.frame: Frame = self.frames[0]
        self.locals = self.frame.locals
        #: Called after each statement, by those who watch an evaluator run.
        self.observer: Callable[[Statement], None] | None = None
        #: Gives the text of `=exp' and the like. Those who record an evaluator put in their own.
        self.macro_computer: Callable[[Session, str], str] = computed_macro
        #: The top-level statement whose text was shown last; a Mata block shows its own lines.
        self.echoed: Statement | None = None
        #: While an ado-file is read: what will be its programs' `private`.
        self.ado_private: dict[str, Any] | None = None
        #: Called with each file that a command names, by those who may have to forbid it.
        self.guard_file: Callable[[Path], None] | None = None
        #: Where graphs are collected as they are made, by those who show them.
        self.figures: list[Figure] | None = None
        #: Whether a person is typing the commands.
        self.at_prompt = False
        self._inner_depth = 0
        self._temporary_count = 0
        self._streams: dict[str, RandomStream] = {}
        self._states: dict[type, Any] = {}

    def computed_macro(self, body: str) -> str:
        return self.macro_computer(self, body)

    def state(self, kind: type[State]) -> State:
        """The session's one instance of a class in which a command family keeps its state."""
        if kind not in self._states:
            self._states[kind] = kind()
        return self._states[kind]

    def forget_states(self) -> None:
        """For `clear all`."""
        self._states.clear()

    def path(self, name: str, extension: str = "") -> Path:
        """A file name as typed, which may be quoted, lack its extension or use backslashes."""
        name = scan.unquote(name)
        if not name or "\0" in name:
            raise StataError(198, "invalid file specification")
        path = self.directory / os.path.expanduser(name.replace("\\", "/"))
        is_folder = name.endswith((".", "/", "\\", "~")) or not path.name  # as in D:
        is_bare = not (path.suffix or is_folder or path.parent == Path("/dev"))
        path = path.with_name(path.name + extension) if is_bare else path
        if self.guard_file:
            self.guard_file(path)
        return path

    # Scalars and matrices share one set of names

    def set_scalar(self, name: str, value: float | str) -> None:
        if name not in self.scalars:
            _check_name(name)
            self.matrices.pop(name, None)
        self.scalars[name] = value

    def set_matrix(self, name: str, value: Matrix) -> None:
        if name not in self.matrices:
            _check_name(name)
            self.scalars.pop(name, None)
        self.matrices[name] = value

    # Estimation results

    def post(self, estimates: Estimates) -> None:
        """Make a new fit the current one."""
        self.e = estimates
        for name in FIT_GLOBALS:
            self.globals.pop(name, None)
        if not self._inner_depth:
            self.fits.append(estimates)

    @contextmanager
    def inner_work(self) -> Iterator[None]:
        """Fits made here, such as replicates, are part of another command and not listed."""
        self._inner_depth += 1
        try:
            yield
        finally:
            self._inner_depth -= 1

    # Random numbers

    @property
    def random(self) -> RandomStream:
        kind = self.settings.rng
        if kind == "default":
            kind = "mt64" if self.frame.user_version >= FIRST_VERSION_WITH_MT64 else "kiss32"
        return self.stream(kind)

    def stream(self, kind: str) -> RandomStream:
        if kind not in self._streams:
            from pystatml.numerics.random import RandomStream

            self._streams[kind] = RandomStream(kind)
        return self._streams[kind]

    def set_seed(self, text: str) -> None:
        """A whole number seeds both generators; a saved state restores the current one."""
        if text.startswith("X"):
            self.random.state = text
        elif (seed := to_number(text)) is not None and seed.is_integer() and 0 <= seed < 2**31:
            for kind in ("mt64", "kiss32"):
                self.stream(kind).seed(int(seed))
        else:
            raise StataError(198, f"{text} is not a valid seed", "Give a number from 0 to 2^31-1.")

    # Programs and do-files

    def enter(self, program: Program | None = None) -> Frame:
        if len(self.frames) > MOST_NESTED_CALLS:
            hint = f"Programs and do-files are nested over {MOST_NESTED_CALLS} deep; "
            raise StataError(1000, "system limit exceeded", hint + "does one call itself for ever?")
        caller = self.frame
        silence = (self.out.quiet, self.out.captured) if program else caller.silence
        self.frame = Frame(caller.version, caller.user_version, program, silence)
        self.frames.append(self.frame)
        self.locals = self.frame.locals
        if caller.version < FIRST_VERSION_WITH_LONG_NAMES:
            self.fit_locals_to_version()
        return self.frame

    def fit_locals_to_version(self) -> None:
        self.locals = self.frame.locals = locals_for(self.frame.version, self.locals)

    def leave(self) -> None:
        frame = self.frames.pop()
        self.frame = self.frames[-1]
        self.locals = self.frame.locals
        self.release(frame)

    def fail_on_return(self, error: StataError) -> None:
        """Raise the error, but first let the programs that are running finish."""
        if not self.frame.program:
            raise error
        self.frame.deferred.append(error)

    def release(self, frame: Frame) -> None:
        """Undo a frame's `preserve` and drop its temporaries."""
        if frame.preserved is not None:
            self.data, frame.preserved = frame.preserved, None
        for name in frame.estimates_to_restore:
            self.e = self.held_e.pop(name, self.e)
        names = frame.temporary_names
        self.data.drop([name for name in names if name in self.data.variables])
        for name in names:
            for holder in (self.scalars, self.matrices, self.stored, self.held_e, self.held_r):
                holder.pop(name, None)
        for path in frame.temporary_files:
            with suppress(OSError):
                path.unlink()
        if names:
            # The names are used again, so an evaluator's statements read the same at each call.
            self._temporary_count = min(self._temporary_count, int(names[0][2:], 36))
        frame.temporary_names, frame.temporary_files = [], []

    def temporary_name(self) -> str:
        """A name for a variable, scalar or matrix that is dropped when the current frame ends."""
        while True:
            name = _temporary_name(self._temporary_count)
            self._temporary_count += 1
            if name not in self.data.variables and name not in self.matrices:
                self.frame.temporary_names.append(name)
                return name


def _check_name(name: str) -> None:
    if not is_valid_name(name):
        raise StataError(198, f"{name} invalid name")


_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


def _temporary_name(number: int) -> str:
    if number < 36 * 36:
        return f"__0000{_DIGITS[number // 36]}{_DIGITS[number % 36]}"
    return "__" + "".join(_DIGITS[number // 36**place % 36] for place in range(5, -1, -1))
