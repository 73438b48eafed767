"""The files that --log, -b and --json write, none of which may destroy data or a script."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, BinaryIO, TextIO

import click

from pystatml.data.files.text import read_text
from pystatml.errors import StataError
from pystatml.output.console import Console

_SCRIPTS_AND_DTA = (".do", ".ado", ".dta")
# A new file may have one of these endings, but none that exists is overwritten.
_OTHER_INPUTS = (
    ".doh", ".mata", ".dct", ".ster", ".csv", ".tsv", ".tab", ".raw", ".dat", ".gz", ".por",
    ".xpt", ".xls", ".xlsx",
)  # fmt: skip
# Scripts open, show and copy their own logs under such names.
_OUTPUTS = (".log", ".smcl", ".json")
_READING_COMMAND = re.compile(
    r"^(?:[ \t]*(?:qui|cap|n)\w*:?[ \t])*[ \t]*(?:import|insheet|inf\w*|use|do|run|include)[ \t].*",
    re.MULTILINE,
)
_WORD = re.compile(r'"([^"]+)"|([^\s,"]+)')


class Outputs:
    """What can be seen before the run is a wrong call. What only shows when a command names the
    file is that command's error, and the file gets back what it held.
    """

    def __init__(
        self, logs: list[str], json: str | None, inputs: list[str], script: Callable[[], str]
    ) -> None:
        """`inputs` are the files that the call itself names, and `script` gives its commands."""
        self.json = json
        self._logs = logs
        self._streams: dict[str, TextIO] = {}
        self._former: dict[str, BinaryIO | None] = {}
        json_file = [json] if json and json != "-" else []
        files = [name for name in (*logs, *json_file) if not _is_device(name)]
        if any(map(os.path.exists, files)):
            inputs = [*inputs, *_files_read_by(script())]
        for name in files:
            _refuse_input(name, inputs)
        for name in json_file:
            _check_json_destination(name, [log for log in logs if log in files])
        self._guarded = [name for name in files if Path(name).suffix.lower() not in _OUTPUTS]
        # A do-file may change the folder, but only for its own commands.
        self._paths = {name: os.path.abspath(name) for name in files}

    def open_logs(self) -> list[TextIO]:
        for name in self._logs:
            if any(_is_same(name, other) for other in self._streams):
                continue
            try:
                if name in self._guarded:
                    self._former[name] = _copy_of(name)
                self._streams[name] = open(name, "w", encoding="utf-8", errors="replace")  # noqa: SIM115
            except OSError as error:
                raise click.UsageError(f"cannot write the log {name}: {error.strerror}") from None
        return list(self._streams.values())

    def guard(self, console: Console, path: Path) -> None:
        """Called with every file that a command names."""
        for name in self._guarded:
            if _is_same(path, self._paths[name]):
                self._give_up(console, name)
                flag = "--log" if name in self._logs else "--json"
                hint = f"The file was left as it was. Give {flag} another file."
                raise StataError(608, f"file {name} is also the output of {flag}", hint)

    def _give_up(self, console: Console, name: str) -> None:
        if name == self.json:
            self.json = None
        if name not in self._streams:
            return
        stream, former = self._streams.pop(name), self._former.pop(name)
        console.streams.remove(stream)
        stream.close()
        if former is None:
            os.unlink(self._paths[name])
            return
        with former, open(self._paths[name], "wb") as file:
            former.seek(0)
            _copy(former, file)


def _refuse_input(name: str, inputs: Iterable[str]) -> None:
    endings = {Path(spelling).suffix.lower() for spelling in (name, os.path.realpath(name))}
    start = _start_of(name)
    if (
        endings.intersection(_SCRIPTS_AND_DTA)
        or (start and endings.intersection(_OTHER_INPUTS))
        or _is_binary(start)
        or any(_is_same(name, each) for each in inputs)
    ):
        raise click.UsageError(f"{name} is a script or data; name a file for the output")


def _check_json_destination(name: str, logs: list[str]) -> None:
    """Found out now, not after three hours of fitting."""
    if any(_is_same(name, log) for log in logs):
        raise click.UsageError(f"{name} cannot hold both the log and the JSON")
    path = Path(name)
    # A file is replaced by another from its folder, so that must be writable too.
    needed = [path] if path.exists() else []
    if path.is_file() or not path.exists():
        needed.append(path.resolve().parent)
    if path.is_dir() or not all(os.access(each, os.W_OK) for each in needed):
        raise click.UsageError(f"cannot write the JSON to {name}")


def _files_read_by(script: str) -> set[str]:
    """A script may fail before it reaches its data, which would then be gone."""
    found: set[str] = set()
    scripts = [script]
    while scripts:
        new = _files_named_in(scripts.pop()) - found
        found |= new
        for name in new:
            if Path(name).suffix.lower() in (".do", ".doh"):
                with suppress(StataError):
                    scripts.append(read_text(name))
    return found


def _files_named_in(script: str) -> set[str]:
    words = _WORD.findall("\n".join(_READING_COMMAND.findall(script)))
    names = {os.path.expanduser((quoted or bare).replace("\\", "/")) for quoted, bare in words}
    # A word without an ending is no file's whole name, since commands add one.
    whole = (name if Path(name).suffix else f"{name}.do" for name in names)
    return set(filter(os.path.isfile, whole))


def _is_same(first: str | Path, second: str | Path) -> bool:
    """Through links and other spellings, whether or not the file exists yet."""
    with suppress(OSError, ValueError):
        return os.path.samefile(first, second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _is_device(name: str) -> bool:
    is_stream = name.startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return is_stream or (os.path.exists(name) and not os.path.isfile(name))


def _start_of(name: str) -> bytes:
    with suppress(OSError), open(name, "rb") as file:
        return file.read(512)
    return b""


def _is_binary(start: bytes) -> bool:
    """Windows' PowerShell writes text as UTF-16."""
    return b"\0" in start and not start.startswith(b"\xff\xfe")


def _copy_of(name: str) -> BinaryIO | None:
    if not os.path.exists(name):
        return None
    import tempfile

    copy = tempfile.TemporaryFile()  # noqa: SIM115
    with open(name, "rb") as file:
        _copy(file, copy)
    return copy


def _copy(source: IO[bytes], target: IO[bytes]) -> None:
    from shutil import copyfileobj  # it loads three compression libraries, which slows start-up

    copyfileobj(source, target)
