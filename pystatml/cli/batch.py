"""One run from the shell: where commands come from, where text goes, and how it ends."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import click
import numpy as np

from pystatml.cli.stopping import Stopper
from pystatml.commands.table import COMMANDS, loading_command
from pystatml.data.files.text import decode
from pystatml.errors import StataError, as_stata_error
from pystatml.numerics.threads import set_thread_count
from pystatml.output.console import Console, print_error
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
    _check_json_destination(flags)
    session = Session(COMMANDS, Console(_text_streams(flags)))
    session.settings.threads = flags.threads or session.settings.threads
    session.settings.dask = flags.dask or ""
    set_thread_count(session.settings.threads)
    np.seterr(all="ignore")
    sys.setrecursionlimit(4000)
    stopper = Stopper(lambda: _end_at_once(session, flags), spares_prompt=flags.is_interactive)
    status, error = _outcome(session, flags, stopper)
    return _conclude(session, flags, status, error)


def _conclude(session: Session, flags: Flags, status: int, error: StataError | None) -> int:
    if error and status != PIPE_CLOSED:
        session.out.report(error)
    if flags.json and not _write_json(session, flags.json, error):
        status = status or FAILED
    session.release(session.frame)
    _drop_unwritable_output()
    return status


def _end_at_once(session: Session, flags: Flags) -> None:
    try:
        _conclude(session, flags, INTERRUPTED, _BREAK)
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
        text = decode(sys.stdin.buffer.read())
        return read_statements(text.removesuffix("\n").split("\n"), "standard input")
    text = ("\n" if " " in words[0] else " ").join(words)
    return read_statements(text.splitlines())


def _checked_statements(session: Session, flags: Flags) -> Iterable[Statement]:
    if flags.do_file:
        path = session.path(scan.quoted(flags.do_file[0]), ".do")
        return interpreter.file_statements(session, path)
    return _statements(flags)


def _text_streams(flags: Flags) -> list[TextIO]:
    screen = sys.stderr if flags.json == "-" else sys.stdout
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # labels must come through under LANG=C too
            encoding = "utf-8" if stream.encoding == "ascii" else None
            stream.reconfigure(encoding=encoding, errors="replace")
    streams = [] if flags.quiet or flags.batch else [screen]
    if flags.batch:
        name = Path(flags.do_file[0]).stem if flags.do_file else "stata"
        streams.append(_open_log(f"{name}.log", flags))
    if flags.log:
        streams.append(_open_log(flags.log, flags))
    return streams


def _open_log(name: str, flags: Flags) -> TextIO:
    _refuse_to_overwrite_input(name, flags)
    try:
        return open(name, "w", encoding="utf-8", errors="replace")
    except OSError as error:
        raise click.UsageError(f"cannot write the log {name}: {error.strerror}") from None


def _check_json_destination(flags: Flags) -> None:
    """Found out now, not after three hours of fitting."""
    if flags.json and flags.json != "-":
        _refuse_to_overwrite_input(flags.json, flags)
        path = Path(flags.json)
        # A file is replaced by another from its folder, so that must be writable too.
        needed = [path] if path.exists() else []
        if path.is_file() or not path.exists():
            needed.append(path.resolve().parent)
        if path.is_dir() or not all(os.access(each, os.W_OK) for each in needed):
            raise click.UsageError(f"cannot write the JSON to {flags.json}")


def _refuse_to_overwrite_input(name: str, flags: Flags) -> None:
    is_input = any(Path(name) == Path(other or "") for other in (flags.use, *flags.do_file[:1]))
    if is_input or Path(name).suffix in (".do", ".ado", ".dta"):
        raise click.UsageError(f"{name} is a script or data; name a file for the output")


def _write_json(session: Session, destination: str, error: StataError | None) -> bool:
    from pystatml.data.files.atomic import write_text
    from pystatml.output.json_report import json_report

    try:
        text = json_report(session.e, session.r, session.fits, error)
        if destination == "-":
            print(text, flush=True)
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
