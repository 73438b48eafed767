"""The shell face: reads the flags, and hands the run to `batch`."""

from __future__ import annotations

import gc
import os
import re
import sys
from typing import Any

import click

from pystatml.version import VERSION

_HELP_FLAGS = ["-h", "--help"]
_EPILOG = """\b
Examples:
  pystata-ml "webuse travel" "cmset id mode" "cmmprobit choice travelcost termtime"
  pystata-ml --use panel.dta "xtset id year" "xtmlogit y x1 x2, fe"
  pystata-ml do analysis.do 2019
  pystata-ml help
  pystata-ml xtmlogit --help

\b
Exit status: 0 success, 1 a command failed or a fit did not converge,
2 wrong call, 130 interrupted. pystata-ml is independent of StataCorp."""


class _Verbatim(click.Command):
    def main(self, *args: Any, **settings: Any) -> Any:
        """On Windows, click would take a varlist such as x* for a pattern of file names."""
        settings["windows_expand_args"] = False
        return super().main(*args, **settings)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`pystata-ml probit --help` is `pystata-ml help probit`."""
        words = " ".join(each for each in args if each not in _HELP_FLAGS).split()
        if words and set(args) & set(_HELP_FLAGS) and not ctx.resilient_parsing:
            from pystatml.commands.table import COMMANDS

            if COMMANDS.find(words[0]):
                args = ["help", words[0]]
        return super().parse_args(ctx, args)


def _files(context: click.Context, parameter: click.Parameter, start: str) -> list[Any]:
    """Has the shell complete the name of a file."""
    from click.shell_completion import CompletionItem

    return [CompletionItem(start, type="file")]


@click.command(
    cls=_Verbatim,
    epilog=_EPILOG,
    context_settings={"ignore_unknown_options": True, "help_option_names": _HELP_FLAGS},
)
@click.argument("commands", nargs=-1, type=click.UNPROCESSED, shell_complete=_files)
@click.option(
    "-u",
    "--use",
    metavar="FILE",
    shell_complete=_files,
    help="Load a .dta, text or other data file first.",
)
@click.option(
    "--json",
    metavar="FILE",
    shell_complete=_files,
    help="Write the results as JSON; - is standard output.",
)
@click.option("-b", "batch", is_flag=True, help="Send the text to NAME.log, as Stata's batch mode.")
@click.option("--log", metavar="FILE", shell_complete=_files, help="Copy the text to FILE.")
@click.option(
    "-q", "--quiet", is_flag=True, help="Print only errors, and notes on how data were read."
)
@click.option(
    "--threads",
    metavar="N",
    type=click.IntRange(1, 4096),
    help="Kernel threads and resampling workers. [default: all CPUs]",
)
@click.option("--dask", metavar="ADDRESS", help="Run resampling and chains on this Dask scheduler.")
@click.option("--check", is_flag=True, help="Run nothing; list what is not supported, by line.")
@click.version_option(VERSION, prog_name="pystata-ml")
def main(**flags: Any) -> None:
    """Run Stata's maximum-likelihood and discrete-choice commands.

    COMMANDS is a do-file with its arguments, or one command, or several commands each in
    quotes. With none, commands are read from standard input.
    """
    for argument in flags["commands"]:
        if re.fullmatch(r"--?[A-Za-z][\w=-]*", argument):  # a negative number may pass
            raise click.NoSuchOption(argument)
    # The kernels have threads of their own, and BLAS on one thread gives the same bits always.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        # Modules never become garbage, so searching them for it would only slow the start-up.
        gc.disable()
        from pystatml.cli.batch import Flags, run

        gc.freeze()
        gc.enable()
        status = run(Flags(**flags))
        gc.freeze()  # all files are written, and the system frees the memory sooner than Python
        sys.exit(status)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:  # such as a working folder that has been removed
        raise click.ClickException(error.strerror or str(error)) from None
