"""The Python face."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pystatml.commands.table import COMMANDS, loading_command
from pystatml.data.matrix import Matrix
from pystatml.inference.estimates import Results
from pystatml.numerics import threads as kernel_threads
from pystatml.output.console import Console
from pystatml.runtime import interpreter
from pystatml.runtime import session as runtime
from pystatml.runtime.signals import Exit, Quit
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
        self._quiet = quiet
        self._session = runtime.Session(COMMANDS, Console())
        if threads is not None:
            self._session.settings.threads = threads

    def use(self, source: pd.DataFrame | str | os.PathLike[str]) -> None:
        """Replace the data in memory with a data frame, or a file of any kind that --use takes."""
        if isinstance(source, str | os.PathLike):
            with self._running():
                command = Statement.expanded(loading_command(os.fspath(source)))
                interpreter.run_block(self._session, [command])
        else:
            from pystatml.data.files.dataframes import from_pandas

            self._session.data = from_pandas(source)

    def run(self, commands: str) -> str:
        """Run one command, or many as in a do-file, and return what they printed."""
        self._session.figures = []
        with self._running() as printed, suppress(Exit, Quit):
            statements = read_statements(io.StringIO(commands, newline=None))
            interpreter.run_script(self._session, statements, echo=False)
        return printed.getvalue()

    @property
    def e(self) -> dict[str, Any]:
        """e(): floats (NaN where missing), strings, and matrices as data frames."""
        return _for_python(self._session.e.results)

    @property
    def r(self) -> dict[str, Any]:
        """r(), in the same form as `e`."""
        return _for_python(self._session.r)

    def graphs(self, format: str = "png") -> list[bytes]:
        """Each graph that the last `run` made, as the bytes of a PNG, SVG or PDF file."""
        from pystatml.output.figures.files import rendered

        return [rendered(figure, format) for figure in self._session.figures or ()]

    def to_pandas(self) -> pd.DataFrame:
        """A copy of the data in memory."""
        from pystatml.data.files.dataframes import to_pandas

        return to_pandas(self._session.data)

    @contextmanager
    def _running(self) -> Iterator[io.StringIO]:
        printed = io.StringIO()
        self._session.out.streams = [printed] if self._quiet else [printed, sys.stdout]
        kernel_threads.set_thread_count(self._session.settings.threads)
        # BLAS's own threads would spin against the kernels', and could change the last bits.
        with np.errstate(all="ignore"), _libraries().limit(limits=1, user_api="blas"):
            yield printed


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _for_python(results: Results) -> dict[str, Any]:
    return {
        name: _as_frame(value) if isinstance(value, Matrix) else value
        for name, value in results.items()
    }


def _as_frame(matrix: Matrix) -> pd.DataFrame:
    import pandas as pd

    rows, columns = list(map(str, matrix.rows)), list(map(str, matrix.cols))
    return pd.DataFrame(matrix.values.copy(), index=rows, columns=columns)
