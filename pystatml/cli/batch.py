"""One run from the shell: where commands come from, where text goes, and how it ends."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TextIO

import numpy as np

from pystatml.cli.outputs import Outputs
from pystatml.cli.stopping import Stopper
from pystatml.commands.table import COMMANDS, loading_command
from pystatml.data.files.text import decode, read_text
from pystatml.errors import StataError, as_stata_error
from pystatml.numerics.threads import set_thread_count
from pystatml.output.console import Console, print_error, send
from pystatml.runtime import interpreter
from pystatml.runtime.session import Session
from pystatml.runtime.signals import Exit, Quit
from pystatml.syntax import scan
from pystatml.syntax.statements import Statement, read_statements

FAILED, INTERRUPTED, PIPE_CLOSED = 1, 130, 141
_BREAK = StataError(1, "--Break--")


@dataclass(frozen=True)
class Flags:
    commands: tuple[str, ...]
    use: str | None
    json: str | None
    batch: bool
    log: str | None
    quiet: bool
    threads: int | None
    dask: str | None
    check: bool

    @property
    def is_interactive(self) -> bool:
        return not (self.commands or self.check) and sys.stdin.isatty()

    @cached_property
    def standard_input(self) -> str:
        return decode(sys.stdin.buffer.read())

    @property
    def do_file(self) -> tuple[str, ...]:
        """The do-file and its arguments, if that is what the command line names."""
        words = self.commands
        if len(words) > 1 and words[0] in ("do", "run"):
            return words[1:]
        is_file = words and words[0].lower().endswith(".do")
        return words if is_file and (" " not in words[0] or Path(words[0]).is_file()) else ()


def run(flags: Flags) -> int:
    """Returns the exit status."""
    _open_closed_streams()
    outputs = _outputs(flags)
    session = Session(COMMANDS, Console([*_screen(flags), *outputs.open_logs()]))
    session.out.cautions = sys.stderr if flags.quiet else None
    session.guard_file = partial(outputs.guard, session.out)
    session.settings.threads = flags.threads or session.settings.threads
    session.settings.dask = flags.dask or ""
    set_thread_count(session.settings.threads)
    np.seterr(all="ignore")
    sys.setrecursionlimit(4000)
    stopper = Stopper(lambda: _end_at_once(session, outputs), spares_prompt=flags.is_interactive)
    status, error = _outcome(session, flags, stopper)
    return _conclude(session, outputs, status, error)


def _conclude(session: Session, outputs: Outputs, status: int, error: StataError | None) -> int:
    if error and status != PIPE_CLOSED:
        session.out.report(error)
    if outputs.json and not _write_json(session, outputs.json, error):
        status = status or FAILED
    session.release(session.frame)
    _drop_unwritable_output()
    return status


def _end_at_once(session: Session, outputs: Outputs) -> None:
    try:
        _conclude(session, outputs, INTERRUPTED, _BREAK)
    finally:
        os._exit(INTERRUPTED)


def _open_closed_streams() -> None:
    """Daemons and some schedulers start a job without them."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def _outcome(session: Session, flags: Flags, stopper: Stopper) -> tuple[int, StataError | None]:
    try:
        with suppress(Exit, Quit), stopper:
            _run_commands(session, flags)
    except KeyboardInterrupt:
        return INTERRUPTED, _BREAK
    except BrokenPipeError:
        _silence_closed_pipe()
        return PIPE_CLOSED, StataError(1, "the output was closed")
    except Exception as error:
        if os.environ.get("PYSTATML_DEBUG"):
            traceback.print_exc()
        return FAILED, as_stata_error(error)
    return 0, None


def _run_commands(session: Session, flags: Flags) -> None:
    if flags.check:
        from pystatml.commands.check import check_statements

        check_statements(session, _checked_statements(session, flags))
        return
    if flags.use:
        interpreter.run_block(session, [Statement.expanded(loading_command(flags.use))])
    if flags.is_interactive:
        from pystatml.cli.prompt import converse

        converse(session)
    else:
        interpreter.run_script(session, _statements(flags), echo=not flags.commands)


def _statements(flags: Flags) -> Iterable[Statement]:
    words = flags.commands
    if flags.do_file:
        verb = "run" if words[0] == "run" else "do"
        name, *arguments = flags.do_file
        command = " ".join([verb, scan.quoted(name), *map(scan.quoted_if_needed, arguments)])
        return [Statement.expanded(command)]
    if not words:
        return read_statements(
            flags.standard_input.removesuffix("\n").split("\n"), "standard input"
        )
    return read_statements(_typed(words).splitlines())


def _checked_statements(session: Session, flags: Flags) -> Iterable[Statement]:
    if flags.do_file:
        name, *arguments = flags.do_file
        if any(argument.endswith(".do") for argument in arguments):
            session.out.warn(f"note: only {name} is checked; the other names are its arguments.")
        return interpreter.file_statements(session, session.path(scan.quoted(name), ".do"))
    return _statements(flags)


def _screen(flags: Flags) -> list[TextIO]:
    screen = sys.stderr if flags.json == "-" else sys.stdout
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=_encoding_for(stream), errors="replace")
    return [] if flags.quiet or flags.batch else [screen]


def _encoding_for(stream: TextIO) -> str:
    """Labels must come through under LANG=C, and where Windows would redirect in a code page."""
    is_code_page = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    return "utf-8" if is_code_page or stream.encoding == "ascii" else stream.encoding


def _outputs(flags: Flags) -> Outputs:
    logs = [flags.log] if flags.log else []
    if flags.batch:
        logs.insert(0, f"{Path(flags.do_file[0]).stem if flags.do_file else 'stata'}.log")
    inputs = [os.path.expanduser(name) for name in (flags.use, *flags.do_file[:1]) if name]
    if not flags.commands:
        inputs.append("/dev/stdin")
    return Outputs(logs, flags.json, inputs, partial(_script, flags))


def _script(flags: Flags) -> str:
    """The text of the commands, as far as it can be seen before they run."""
    with suppress(StataError):
        if flags.do_file:
            name = os.path.expanduser(flags.do_file[0])
            return "".join(read_text(each) for each in (name, f"{name}.do") if os.path.isfile(each))
        if not (flags.commands or flags.is_interactive):
            return flags.standard_input
    return _typed(flags.commands) if flags.commands else ""


def _typed(words: tuple[str, ...]) -> str:
    return ("\n" if " " in words[0] else " ").join(words)


def _write_json(session: Session, destination: str, error: StataError | None) -> bool:
    from pystatml.data.files.atomic import write_text
    from pystatml.output.json_report import AddedKeys, json_report

    try:
        text = json_report(session.e, session.r, session.fits, error, session.state(AddedKeys))
        if destination == "-":
            send(sys.stdout, text + "\n")
        else:
            write_text(Path(destination), text + "\n", replace=True)
    except BrokenPipeError:
        _silence_closed_pipe()
    except Exception as failure:
        print_error(as_stata_error(failure))
        return False
    return True


def _drop_unwritable_output() -> None:
    """On a full disk, where the failure to write has already been reported."""
    try:
        sys.stdout.flush()
    except OSError:
        _silence_closed_pipe()


def _silence_closed_pipe() -> None:
    """Python would complain again when it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
