"""Errors, external variables, and running Stata's commands."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pystatml.errors import INTERNAL_ERROR, StataError
from pystatml.mata.errors import MataError, Stop
from pystatml.mata.library.registry import builtin, count, text
from pystatml.mata.values import NULL, Pointer, Value, are_equal
from pystatml.numerics.arrays import Floats
from pystatml.runtime import interpreter
from pystatml.runtime.settings import STATA_VERSION
from pystatml.syntax.statements import Statement

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace


@builtin("_error", "x x?", raw=True)
def fail(first: Value, second: Value = "") -> None:
    """The trace starts with the caller."""
    if isinstance(first, str):
        raise MataError(3498, first)
    raise MataError(count(first) or 3498, text(second))


@builtin("exit", "i?")
def exit_(rc: int = 0) -> None:
    raise StataError(rc) if rc else Stop


@builtin("assert", "R")
def assert_(holds: Floats) -> None:
    if not holds.all():
        raise MataError(3498, "assertion is false")


@builtin("asserteq", "x x")
def assert_equal(first: Value, second: Value) -> None:
    if not are_equal(first, second):
        raise MataError(3498, "assertion is false")


def _failure(
    workspace: Workspace, command: str, is_quiet: float, is_literal: float
) -> StataError | None:
    session = workspace.session
    workspace.columns.hand_over()
    try:
        with session.out.muted(bool(is_quiet)):
            statement = Statement.expanded(command) if is_literal else Statement(command)
            interpreter.run_block(session, [statement])
    except StataError as error:
        if error.rc == INTERNAL_ERROR:
            raise
        return error
    finally:
        workspace.columns.hand_over()
    return None


@builtin("stata", "s n? n?", scoped=True)
def run_command(
    workspace: Workspace, command: str, is_quiet: float = 0, is_literal: float = 0
) -> None:
    if failure := _failure(workspace, command, is_quiet, is_literal):
        error = MataError(3598)
        error.lines += failure.explanation()
        raise error


@builtin("_stata", "s n? n?", scoped=True)
def try_command(
    workspace: Workspace, command: str, is_quiet: float = 0, is_literal: float = 0
) -> int:
    failure = _failure(workspace, command, is_quiet, is_literal)
    if failure and failure.message and (not is_quiet or "not supported" in failure.message):
        workspace.session.out.warn("\n".join(failure.explanation()))
    return failure.rc if failure else 0


builtin("error", "i", scoped=True)(lambda workspace, rc: try_command(workspace, f"error {rc}"))
builtin("stataversion", "")(lambda: 100 * STATA_VERSION)
builtin("statasetversion callersversion", "", scoped=True)(lambda w: w.session.frame.version)
builtin("favorspeed", "")(lambda: True)
builtin("querybreakintr", "")(lambda: True)
builtin("setbreakintr", "n")(lambda is_on: True)
builtin("breakkey setmore more", "n?")(lambda *_: 0)
builtin("breakkeyreset setmoreonexit st_updata", "n?")(lambda *_: None)
for _switch in ("on", "off", "clear"):
    builtin(f"timer_{_switch}", "i?" if _switch == "clear" else "i", scoped=True)(
        lambda w, timer="", switch=_switch: run_command(w, f"timer {switch} {timer}")
    )
builtin("timer", "i?", scoped=True)(lambda w, timer="": run_command(w, f"timer list {timer}"))


@builtin("findexternal", "s", scoped=True)
def find_external(workspace: Workspace, name: str) -> Pointer:
    if name.endswith("()"):
        try:
            return Pointer(workspace.require(name[:-2], workspace.home))
        except MataError:
            return NULL
    return Pointer(workspace.globals.get(name))


@builtin("crexternal", "s", scoped=True)
def create_external(workspace: Workspace, name: str) -> Pointer:
    if not name.isidentifier():
        raise MataError(3300)
    return NULL if name in workspace.globals else Pointer(workspace.external(name))


@builtin("rmexternal", "s", scoped=True)
def remove_external(workspace: Workspace, name: str) -> None:
    workspace.globals.pop(name, None)


@builtin("valofexternal", "s", scoped=True)
def value_of_external(workspace: Workspace, name: str) -> Value:
    return workspace.globals[name].value if name in workspace.globals else None


@builtin("nameexternal", "x", scoped=True)
def name_of_external(workspace: Workspace, pointer: Value) -> str:
    return next((name for name, cell in workspace.globals.items() if Pointer(cell) == pointer), "")
