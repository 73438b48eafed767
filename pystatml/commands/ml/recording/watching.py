"""Stands between the interpreter and its commands while an evaluator is recorded."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from pystatml.autodiff.graph import CannotFollow
from pystatml.commands.language.flow import repeat_while
from pystatml.commands.ml.recording import language, statistics, variables
from pystatml.commands.ml.recording.recorder import Follower, Recorder, obstacle_from
from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.macro_values import computed_macro
from pystatml.runtime.session import Session
from pystatml.runtime.table import Command, CommandTable, Heading
from pystatml.syntax.statements import Statement

_FOLLOWERS: dict[str, Follower] = {
    "generate": variables.generate, "clonevar": variables.generate, "replace": variables.replace,
    "mleval": variables.mleval, "mlsum": variables.mlsum,
    "egen": statistics.egen, "summarize": statistics.summarize,
    "count": statistics.count, "assert": statistics.assert_,
    "scalar": language.scalar, "matrix": language.matrix, "return": language.return_,
    "local": language.macro, "global": language.macro, "c_local": language.macro,
    "if": language.if_, "by": language.by, "bysort": language.by,
    "drop": language.subset, "keep": language.subset,
}  # fmt: skip
# They pass names on, or run other commands, and compute nothing from values.
_PASSIVE = {
    "quietly", "noisily", "capture", "nobreak", "version", "else", "foreach", "args",
    "gettoken", "tokenize", "macro", "tempvar", "confirm", "unab", "label", "format", "order",
    "rename", "preserve", "restore",
}  # fmt: skip
_ONLY_SHOWING = {"display", "list"}
# Any command of these families may run, so long as it names nothing that is followed. The others
# write files, fit models or run Mata, and a replay would leave that out.
_SELF_CONTAINED = {
    Heading.DATA, Heading.SUMMARIES, Heading.MATRICES, Heading.LANGUAGE, Heading.PROGRAMMING,
    Heading.OLD, Heading.DRAWS,
}  # fmt: skip
_WRITING_FILES = {"file", "log"}
# Such as a matrix that is not positive definite. Other errors do not depend on values.
_MATRIX_ERRORS = range(504, 509)


class Watcher(CommandTable):
    """The same commands, each of which tells the recorder what it does."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.table = recorder, recorder.session.commands
        #: How many commands have run.
        self.count = 0
        #: The line that began last.
        self.line = ""
        #: Those that have run, by their text.
        self.statements: dict[str, Statement] = {}
        self._watched: dict[str, Command] = {}

    def __iter__(self) -> Iterator[Command]:
        return iter(self.table)

    def refuse(self, word: str) -> StataError:
        return self.table.refuse(word)

    def find(self, word: str) -> Command | None:
        if word not in self._watched and (command := self.table.find(word)):
            self._watched[word] = twin = copy.copy(command)
            twin.handler = partial(self._run, command)
        return self._watched.get(word)

    def _run(self, command: Command, session: Session, call: Call) -> None:
        self.count, self.line = self.count + 1, call.statement.quoted
        self.statements.setdefault(call.statement.text, call.statement)
        try:
            self._follow(command, call, partial(command.handler, session, call))
        except CannotFollow as obstacle:
            obstacle.line = obstacle.line or call.statement.quoted
            raise

    def _follow(self, command: Command, call: Call, run: Callable[[], None]) -> None:
        recorder, name = self.recorder, command.name
        call.text = recorder.spelled_out(call.text)
        if name == "while":
            repeat_while(recorder.session, call, recorder.decide)
        elif name == "syntax":
            with recorder.digits_for_stand_ins():
                run()
        elif name in _PASSIVE:
            run()
        elif name in _FOLLOWERS:
            is_followed = recorder.mentions(call.text)
            _with_follower(_FOLLOWERS[name], recorder, call, run) if is_followed else run()
        elif name not in _ONLY_SHOWING:
            self._run_aside(command, call, run)

    def _run_aside(self, command: Command, call: Call, run: Callable[[], None]) -> None:
        """A command without a follower must leave the parameters alone."""
        recorder = self.recorder
        obstacle = CannotFollow(f"there is no rule for {command.name}")
        is_contained = command.heading in _SELF_CONTAINED and command.name not in _WRITING_FILES
        if not is_contained or recorder.mentions(call.text):
            raise obstacle
        before = recorder.tracked_variables() if command.guarded else set()
        run()
        if before and before - recorder.tracked_variables():
            raise obstacle

    def computed_macro(self, session: Session, body: str) -> str:
        """`=exp', `r(mean)' and `:function'."""
        try:
            return language.inline_macro(self.recorder, body) or computed_macro(session, body)
        except CannotFollow as obstacle:
            obstacle.line = obstacle.line or f"the macro `{body}'"
            raise


def _with_follower(
    follower: Follower, recorder: Recorder, call: Call, run: Callable[[], None]
) -> None:
    has_begun = False
    try:
        with contextmanager(follower)(recorder, call):
            has_begun = True
            run()
    except StataError as error:
        if not has_begun:
            run()  # a mistake of the user's is raised as it would have been
        if not has_begun or error.rc in _MATRIX_ERRORS:
            raise obstacle_from(error) from error
        raise


@contextmanager
def watched(recorder: Recorder) -> Iterator[Watcher]:
    """What runs here is silent, and leaves no trace in the session."""
    session, watcher = recorder.session, Watcher(recorder)
    held = dict(vars(session))
    macros, draws, was_captured = dict(session.globals), session.random.state, session.out.captured
    session.data = session.data.copy()
    session.scalars, session.matrices = dict(session.scalars), dict(session.matrices)
    session.commands, session.macro_computer = watcher, watcher.computed_macro
    session.out.captured = True
    try:
        with session.out.muted():
            yield watcher
    finally:
        vars(session).update(held)
        session.globals.clear()
        session.globals.update(macros)
        session.random.state, session.out.captured = draws, was_captured
