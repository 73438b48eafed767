"""The shell face: reads the flags, and hands the run to `batch`."""

from __future__ import annotations

import os
import re
import sys
from typing import Any

import click

from pystatml.version import VERSION

_EPILOG = """\b
Examples:
  pystata-ml "webuse travel" "cmset id mode" "cmmprobit choice travelcost termtime"
  pystata-ml --use panel.dta "xtset id year" "xtmlogit y x1 x2, fe"
  pystata-ml do analysis.do 2019
  pystata-ml help

\b
Exit status: 0 success, 1 a command failed or a fit did not converge,
2 wrong call, 130 interrupted. pystata-ml is independent of StataCorp."""


class _Verbatim(click.Command):
    def main(self, *args: Any, **settings: Any) -> Any:
        """On Windows, click would take a varlist such as x* for a pattern of file names."""
        settings["windows_expand_args"] = False
        return super().main(*args, **settings)


@click.command(
    cls=_Verbatim,
    epilog=_EPILOG,
    context_settings={"ignore_unknown_options": True, "help_option_names": ["-h", "--help"]},
)
@click.argument("commands", nargs=-1, type=click.UNPROCESSED)
@click.option("-u", "--use", metavar="FILE", help="Load a .dta, text or other data file first.")
@click.option("--json", metavar="FILE", help="Write the results as JSON; - is standard output.")
@click.option("-b", "batch", is_flag=True, help="Send the text to NAME.log, as Stata's batch mode.")
@click.option("--log", metavar="FILE", help="Copy the text to FILE.")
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
        from pystatml.cli.batch import Flags, run

        sys.exit(run(Flags(**flags)))
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:  # such as a working folder that has been removed
        raise click.ClickException(error.strerror or str(error)) from None
