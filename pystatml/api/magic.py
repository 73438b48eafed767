"""The %stata and %%stata magics of IPython and Jupyter."""

from __future__ import annotations

import io
import sys
from argparse import Namespace
from contextlib import nullcontext, redirect_stdout
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.core.magic_arguments import MagicArgumentParser
from IPython.display import Image, display

from pystatml.api.session import Session
from pystatml.errors import StataError

_GRAPH_WIDTH = 640  # pixels on the page; the picture has more, for sharp screens


class CellError(StataError):
    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return str(self).splitlines()


def register(shell: Any) -> None:
    session = Session()

    def stata(line: str, cell: str | None = None) -> None:
        arguments = parser.parse_args([] if cell is None else line.split())
        _run_cell(session, line if cell is None else cell, arguments, shell.user_ns)

    parser = _parser()
    stata.__doc__ = parser.format_help()
    # IPython would take Stata's $name and {name} for Python's.
    shell.register_magic_function(no_var_expand(stata), "line_cell", "stata")


def _parser() -> Any:
    parser = MagicArgumentParser(prog="%%stata", description="Run the cell as Stata commands.")
    add = parser.add_argument
    add("-d", "--data", metavar="NAME", help="First load this DataFrame.")
    add("-o", "--out", metavar="NAME", help="Afterwards copy the data to this name.")
    add("--labels", action="store_true", help="With -o, value labels become categories.")
    add("--dates", action="store_true", help="With -o, dates become dates.")
    add("-e", metavar="NAME", help="Afterwards copy e() to this name.")
    add("-r", metavar="NAME", help="Afterwards copy r() to this name.")
    add("-s", "--session", metavar="NAME", help="Run in this Session of your own.")
    add("-q", "--quiet", action="store_true", help="Print no text unless a command fails.")
    return parser


def _run_cell(session: Session, text: str, arguments: Namespace, names: dict[str, Any]) -> None:
    _check(arguments, names)
    session = names[arguments.session] if arguments.session else session
    if arguments.data:
        session.use(names[arguments.data])
    try:
        with redirect_stdout(io.StringIO()) if arguments.quiet else nullcontext():
            session.run(text)
    except StataError as error:
        if arguments.quiet:
            print(error.output, end="")
        failure = CellError(error.rc, error.message, error.hint)
        vars(failure).update(vars(error))
        raise failure from None
    finally:
        _show_graphs(session)
    if arguments.out:
        frame = session.to_pandas(value_labels=arguments.labels, dates=arguments.dates)
        names[arguments.out] = frame
    if arguments.e:
        names[arguments.e] = session.e
    if arguments.r:
        names[arguments.r] = session.r


def _check(arguments: Namespace, names: dict[str, Any]) -> None:
    """Before the cell runs, which may take long."""
    for name in filter(None, (arguments.data, arguments.session)):
        if name not in names:
            raise UsageError(f"there is no Python variable {name}")
    for name in filter(None, (arguments.out, arguments.e, arguments.r)):
        if not name.isidentifier():
            raise UsageError(f"{name} cannot be the name of a Python variable")
    if arguments.session and not isinstance(names[arguments.session], Session):
        raise UsageError(f"{arguments.session} is not a pystatml.Session")
    if (arguments.labels or arguments.dates) and not arguments.out:
        raise UsageError("--labels and --dates go with -o")


def _show_graphs(session: Session) -> None:
    try:
        pictures = session.graphs()
    except ImportError:
        print("note: to see graphs, pip install matplotlib", file=sys.stderr)
        return
    for picture in pictures:
        display(Image(picture, format="png", width=_GRAPH_WIDTH))
