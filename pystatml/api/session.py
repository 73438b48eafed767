"""A Stata session, driven from Python."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager, suppress
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pystatml.api import named
from pystatml.api.conversions import as_data_frame, as_macro, fit_for_python, results_for_python
from pystatml.commands.table import COMMANDS, loading_command
from pystatml.errors import StataError
from pystatml.numerics.threads import own_thread_count
from pystatml.output.console import Console
from pystatml.runtime import interpreter
from pystatml.runtime import session as runtime
from pystatml.runtime.signals import Exit, Quit
from pystatml.syntax import scan
from pystatml.syntax.statements import Statement, read_statements

if TYPE_CHECKING:
    import pandas as pd


class Session:
    """One Stata session. A command that fails raises `StataError`.

    >>> s = Session()
    >>> s.use(frame_or_path)
    >>> s.run("xtmlogit y x, i(id) fe")
    >>> s.e["ll"]
    """

    def __init__(self, *, quiet: bool = False, threads: int | None = None) -> None:
        """Output goes to standard output unless `quiet`; `threads` defaults to all CPUs."""
        if not isinstance(threads, Real | None):
            raise TypeError(f"threads must be a number, such as threads=2, and not {threads!r}")
        self._quiet = quiet
        self._session = runtime.Session(COMMANDS, Console())
        if threads is not None:
            self._session.settings.threads = threads

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        data, command = self._session.data, self._session.e.command
        fit = f", last fit {command}" if command else ""
        return f"<pystatml.Session: {data.rows:,} obs., {len(data.variables):,} variables{fit}>"

    def close(self) -> None:
        """End as a do-file does, and close the logs. The data and results can still be read."""
        self._session.release(self._session.frame)
        while self._session.out.logs:
            self._session.out.logs.popitem()[1].file.close()
        self._session.forget_states()

    def use(self, source: pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]) -> None:
        """Replace the data with a pandas or Polars frame, an Arrow table, a dict or a file."""
        if isinstance(source, str | os.PathLike):
            for note in self._load(os.fspath(source)):
                warnings.warn(note.removeprefix("note: "), stacklevel=2)
        else:
            from pystatml.data.files.dataframes import from_pandas

            self._session.data = from_pandas(as_data_frame(source))

    def run(self, commands: str) -> str:
        """Run one command, or many as in a do-file, and return what they printed."""
        if isinstance(commands, list | tuple):
            raise TypeError('run() takes one string, such as "\\n".join(commands)')
        return self._run(read_statements(io.StringIO(commands, newline=None)))

    def do(self, path: str | os.PathLike[str], *arguments: object) -> str:
        """Run a do-file whose `1', `2', ... are the arguments, and return what it printed."""
        texts = map(as_macro, arguments)
        words = [text if re.fullmatch(r"[\w.-]+", text) else scan.quoted(text) for text in texts]
        command = " ".join(["do", scan.quoted(os.fspath(path)), *words])
        return self._run([Statement.expanded(command)])

    @property
    def e(self) -> dict[str, Any]:
        """e(): floats (NaN where missing), strings, and matrices as data frames."""
        return results_for_python(self._session.e.results)

    @property
    def r(self) -> dict[str, Any]:
        """r(), in the same form as `e`."""
        return results_for_python(self._session.r)

    @property
    def locals(self) -> MutableMapping[str, Any]:
        """The local macros, to read, set and delete."""
        return named.local_macros(self._session)

    @property
    def globals(self) -> MutableMapping[str, Any]:
        """The global macros, to read, set and delete."""
        return named.global_macros(self._session)

    @property
    def scalars(self) -> MutableMapping[str, Any]:
        """The scalars, to read, set and delete."""
        return named.scalars(self._session)

    @property
    def matrices(self) -> MutableMapping[str, Any]:
        """The matrices, read as data frames and set from those, arrays or lists."""
        return named.matrices(self._session)

    @property
    def fits(self) -> list[dict[str, Any]]:
        """Every fit so far, as under `estimates` in the JSON, with data frames for the tables."""
        return list(map(fit_for_python, self._session.fits))

    def coefficients(self) -> pd.DataFrame:
        """The current fit, one row for each coefficient. After bayes, the posterior summary."""
        entry = fit_for_python(self._session.e)
        table = entry.get("posterior", entry["table"])
        if table.empty:
            raise StataError(301, "last estimates not found")
        return table

    def sample(self) -> pd.Series:
        """e(sample): whether the current fit used each row of `to_pandas()`."""
        import pandas as pd

        if not self._session.e.results:
            raise StataError(301, "last estimates not found")
        return pd.Series(self._session.e.in_sample(self._session.data), name="sample", copy=True)

    def graphs(self, format: str = "png") -> list[bytes]:
        """Each graph that the last `run` or `do` made, as the bytes of a PNG, SVG or PDF file."""
        from pystatml.output.figures.files import rendered

        return [rendered(figure, format) for figure in self._session.figures or ()]

    def to_pandas(self, *, value_labels: bool = False, dates: bool = False) -> pd.DataFrame:
        """A copy of the data; on request, with value labels as categories and dates as dates."""
        from pystatml.data.files.dataframes import to_pandas

        return to_pandas(self._session.data, value_labels=value_labels, dates=dates)

    def _load(self, file: str) -> list[str]:
        """Returns the notes on how the data were read, where `quiet` has hidden them."""
        notes = io.StringIO()
        self._session.out.cautions = notes if self._quiet else None
        try:
            with self._running():
                interpreter.run_block(self._session, [Statement.expanded(loading_command(file))])
        finally:
            self._session.out.cautions = None
        return re.split(r"\n(?=note: )", notes.getvalue().strip()) if notes.tell() else []

    def _run(self, statements: Iterable[Statement]) -> str:
        self._session.figures = []
        with self._running() as printed, suppress(Exit, Quit):
            interpreter.run_script(self._session, statements, echo=False)
        return printed.getvalue()

    @contextmanager
    def _running(self) -> Iterator[io.StringIO]:
        printed = io.StringIO()
        self._session.out.streams = [printed] if self._quiet else [printed, sys.stdout]
        with (
            own_thread_count(self._session.settings.threads),
            np.errstate(all="ignore"),
            # BLAS's own threads would spin against the kernels', and could change the last bits.
            _libraries().limit(limits=1, user_api="blas"),
        ):
            try:
                yield printed
            except StataError as error:
                error.output = printed.getvalue()
                raise


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
