"""The one table of commands, gathered from the section that each subpackage lists."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from pathlib import PurePath

from pystatml.commands.unknown import refusal
from pystatml.runtime.table import Command, CommandTable
from pystatml.syntax.scan import quoted

#: Each subpackage, with its heading in `help` and in the manual.
SECTIONS = {
    "estimators": "Estimators",
    "neighbours": "The neighbouring models",
    "estimation": "Constraints, survey designs and checks of a fit",
    "ml": "Your own likelihoods",
    "simulation": "Draws and the multivariate probit",
    "postestimation": "After the fit",
    "prediction": "Predictions, margins and their plots",
    "resampling": "Resampling",
    "files": "Files",
    "data": "Changing the data",
    "summaries": "Describing the data",
    "language": "The do-file language",
}


def _section(name: str) -> list[Command]:
    package = f"{__package__}.{name}"
    return [replace(command, package=package) for command in import_module(package).COMMANDS]


COMMANDS: CommandTable = CommandTable(
    [command for name in SECTIONS for command in _section(name)],
    refuse=lambda word: refusal(word, [command.name for command in COMMANDS]),
)

_LOADERS = {
    "": "use", ".dta": "use",
    ".xlsx": "import excel", ".xlsm": "import excel", ".xls": "import excel",
    ".sav": "import spss", ".zsav": "import spss", ".por": "import spss",
    ".sas7bdat": "import sas", ".xpt": "import sas",
}  # fmt: skip


def loading_command(file: str) -> str:
    """The command behind --use and Session.use, chosen by the file's extension."""
    verb = _LOADERS.get(PurePath(file.lower().removesuffix(".gz")).suffix, "import delimited")
    options = "clear firstrow" if verb == "import excel" else "clear"
    return f"{verb} {quoted(file)}, {options}"
