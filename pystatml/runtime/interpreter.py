"""Runs statements: expands their macros, finds the command, and calls it."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from pystatml.data.files.text import read_noted
from pystatml.data.variable import Variable
from pystatml.errors import INTERNAL_ERROR, StataError, as_stata_error, invalid_syntax
from pystatml.output.formats import formatted
from pystatml.runtime import sample_markers
from pystatml.runtime.ado_files import ado_file, prefers_ado_file, with_failed_installs
from pystatml.runtime.call import NO_PREFIXES, By, Call, Prefixes
from pystatml.runtime.call_stack import Program
from pystatml.runtime.common_mistakes import explain_common_mistakes
from pystatml.runtime.echo import echo_lines
from pystatml.runtime.old_language import SAVE_OLD_RESULTS, save_old_results
from pystatml.runtime.session import Session
from pystatml.runtime.signals import Exit, Signal
from pystatml.runtime.table import Command
from pystatml.syntax import scan
from pystatml.syntax.statements import Statement, read_statements

MOST_PLACES_SHOWN = 5

_COMMAND_WORD = re.compile(r"\w+|\S+")
_UNPLACED = Statement("")


def run_block(session: Session, statements: Iterable[Statement]) -> None:
    for statement in statements:
        try:
            text = statement.template.expand(session)
            if session.settings.trace and session.frame.program:
                _trace(session, statement, text)
            execute(session, text, statement)
        except StataError as error:
            explain_common_mistakes(session, error, statement.text)
            _note_place(error, statement)
            raise
        except (Signal, BrokenPipeError):
            raise
        except Exception as error:
            failure = as_stata_error(error)
            _note_place(failure, statement)
            raise failure from error
        if session.observer:
            session.observer(statement)


def _trace(session: Session, statement: Statement, expanded: str) -> None:
    depth = sum(frame.program is not None for frame in session.frames)
    if depth <= session.settings.tracedepth:
        lines = [f"- {statement.text}", f"= {expanded}"][: 1 + (expanded != statement.text)]
        session.out.shout("\n".join("  " * depth + line for line in lines))


def execute(
    session: Session, text: str, statement: Statement = _UNPLACED, prefixes: Prefixes = NO_PREFIXES
) -> None:
    """Run one command whose macros are already expanded. `statement` holds its body, if any."""
    word, rest = split_command(text)
    if not word:
        run_block(session, statement.body or ())
        return
    if sample_markers.PREFIX in rest:
        sample_markers.make_named_markers(session, rest)
    call = Call(word, rest, statement, prefixes)
    running = session.frame.program
    if running and word in running.companions:
        _call_user_program(session, running.companions[word], call)
    elif word in session.programs:
        _call_user_program(session, session.programs[word], call)
    elif command := session.commands.find(word):
        may_yield = session.settings.ado_first and prefers_ado_file(session, word)
        if may_yield and (program := find_program(session, word)):
            _call_user_program(session, program, call)
        elif prefixes is NO_PREFIXES and statement.body is None and not command.guarded:
            command.handler(session, call)
        else:
            _run_command(session, command, call)
        if command.name in SAVE_OLD_RESULTS:
            save_old_results(session, command.name)
    elif program := find_program(session, word):
        _call_user_program(session, program, call)
    else:
        raise with_failed_installs(session, word, session.commands.refuse(word))


@lru_cache(maxsize=8192)
def split_command(text: str) -> tuple[str, str]:
    """The command's name and the rest. A line that macros turned into a comment has neither."""
    found = _COMMAND_WORD.search(text)
    if not found or found[0].startswith("*"):
        return "", ""
    if re.match(r"\.\w", found[0]):  # an object, which can only be a table
        return "_tab", text.strip()
    return found[0], text[found.end() :].strip()


def refuse_misuse(command: Command, has_body: bool, has_by: bool, has_svy: bool) -> None:
    if has_body and not command.block:
        raise invalid_syntax(f"{command.name} takes no block in braces.")
    if has_by and command.by == "no":
        raise StataError(190, f"{command.name} may not be combined with by")
    if has_svy and not command.survey:
        raise StataError(322, f"{command.name} is not supported by svy")


def _run_command(session: Session, command: Command, call: Call) -> None:
    refuse_misuse(command, call.body is not None, bool(call.by), bool(call.prefixes.survey))
    before = session.data.copy() if command.guarded else None
    try:
        if command.by == "repeat":
            _for_each_group(session, call, command.handler)
        else:
            command.handler(session, call)
    except BaseException:
        if before is not None:
            session.data = before
        raise


def _for_each_group(session: Session, call: Call, handler: Callable[[Session, Call], None]) -> None:
    by = call.by
    if by is None or by.current is not None:  # a prefix such as eststo is already at one group
        handler(session, call)
        return
    for group in range(by.groups.count):
        session.out.lines(["", "-" * (session.out.linesize - 1), _by_header(session, by, group)])
        prefixes = call.prefixes._replace(by=by._replace(current=group))
        try:
            handler(session, Call(call.word, call.text, call.statement, prefixes))
        except StataError as error:
            # As in Stata, a group without enough observations is reported and passed over.
            if not by.goes_on and error.rc not in (2000, 2001):
                raise
            session.out.warn(error.message)


def _by_header(session: Session, by: By, group: int) -> str:
    pairs = zip(by.names, group_texts(session, by, group), strict=True)
    return "-> " + ", ".join(f"{name} = {text}" for name, text in pairs)


def group_texts(session: Session, by: By, group: int) -> list[str]:
    """The label or value that each of the by-variables has in a group."""

    def shown(name: str) -> str:
        variable = session.data[name]
        value = variable.values[by.groups.starts[group]]
        return session.data.label_of(name, value) or formatted(value, variable.format).strip()

    return list(map(shown, by.names))


def _note_place(error: StataError, statement: Statement) -> None:
    is_enclosing_block = statement.body is not None and error.places
    if statement.place and not is_enclosing_block and len(error.places) < MOST_PLACES_SHOWN:
        lead = "called from" if error.places else "at"
        error.places.append(f"{lead} {statement.place}: {statement.text[:120]}")


# Programs


def find_program(session: Session, name: str) -> Program | None:
    """A program in memory, or else one that NAME.ado on the adopath defines."""
    running = session.frame.program
    if running and name in running.companions:
        return running.companions[name]
    if name not in session.programs and (path := ado_file(session, name)):
        defined = _programs_in(session, path)
        if name not in defined:
            raise StataError(199, f"{path.name} does not define the program {name}")
        session.programs[name] = defined[name]
    return session.programs.get(name)


def forget_ado_programs(session: Session) -> None:
    """They are read from their files again when next used."""
    session.programs = {name: p for name, p in session.programs.items() if not p.companions}


def _programs_in(session: Session, path: Path) -> dict[str, Program]:
    """Run an ado-file. Its subprograms clash with no others of their names."""
    defined: dict[str, Program] = {}
    private: dict[str, object] = {}
    outside = session.programs, session.ado_private
    session.programs, session.ado_private = defined, private
    try:
        with session.out.muted():
            run_file(session, path, echo=False)
    finally:
        session.programs, session.ado_private = outside
    for program in defined.values():
        program.companions.update(defined)
        program.private.update(private)
    return defined


def _call_user_program(session: Session, program: Program, call: Call) -> None:
    if call.body is not None:
        raise invalid_syntax(f"{program.name} takes no block in braces.")
    if call.prefixes.survey:
        raise StataError(322, f"{program.name} is not supported by svy")
    if call.by and not program.byable:
        raise StataError(190, f"{program.name} may not be combined with by")
    if program.byable == "recall":
        _for_each_group(session, call, lambda s, each: call_program(s, program, each.text, each.by))
    else:
        call_program(session, program, call.text, call.by)


def call_program(session: Session, program: Program, arguments: str, by: By | None = None) -> None:
    frame = session.enter(program)
    try:
        set_arguments(session, arguments)
        if by:
            frame.by, frame.locals["_byvars"] = by, " ".join(by.names)
            frame.locals["_byrc0"] = "rc0" if by.goes_on else ""
        order = _remember_order(session) if program.sortpreserve else None
        try:
            run_block(session, program.body)
        except Exit:
            pass
        finally:
            if order:
                _restore_order(session, *order)
        if program.kind == "rclass":
            session.r = dict(reversed(frame.returns.items()))  # Stata lists the newest first
    finally:
        session.leave()
    for error in frame.deferred:
        session.fail_on_return(error)


def set_arguments(session: Session, text: str) -> None:
    """Fill `0' with the text, and `1', `2', ... with its words."""
    session.locals["0"] = text
    session.locals.update(_numbered_words(text))


@lru_cache(maxsize=256)
def _numbered_words(text: str) -> dict[str, str]:
    return {str(place): word for place, word in enumerate(scan.list_items(text), 1)}


def _remember_order(session: Session) -> tuple[str, tuple[str, ...]]:
    name = session.locals["_sortindex"] = session.temporary_name()
    session.data.add(name, Variable(np.arange(1.0, session.data.rows + 1), "long"))
    return name, session.data.sorted_by


def _restore_order(session: Session, index: str, sorted_by: tuple[str, ...]) -> None:
    data = session.data
    if index in data:
        data.sort([index])
        if sorted_by and all(name in data for name in sorted_by):
            data.sort(sorted_by)


# Do-files


def run_file(
    session: Session, path: Path, arguments: str = "", echo: bool = True, goes_on: bool = False
) -> None:
    """Run a do-file with local macros of its own."""
    statements = file_statements(session, path)
    session.enter()
    try:
        set_arguments(session, arguments)
        run_script(session, statements, echo, goes_on)
    except Exit:
        pass
    finally:
        session.leave()


def file_statements(session: Session, path: Path) -> Iterable[Statement]:
    text = read_noted(path, session.out.caution)
    return read_statements(text.removesuffix("\n").split("\n"), shown_name(session, path))


def shown_name(session: Session, path: Path) -> str:
    path = Path(os.path.normpath(path))
    is_below = path.is_relative_to(session.directory)
    return str(path.relative_to(session.directory) if is_below else path)


def run_script(
    session: Session, statements: Iterable[Statement], echo: bool, goes_on: bool = False
) -> None:
    """Run top-level statements, each shown after a dot if `echo`.

    With `goes_on` an error is printed, and the next statement runs.
    """
    echo = echo and not session.frame.program
    for statement in statements:
        if echo and statement.source:
            session.out.lines(echo_lines(statement))
            session.echoed = statement
        if not statement.text and statement.body is None:
            continue
        try:
            run_block(session, (statement,))
        except StataError as error:
            if not goes_on or error.rc == INTERNAL_ERROR:
                raise
            session.out.warn(str(error))
        if echo:
            session.out.line()
