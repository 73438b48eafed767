"""The one table of commands, gathered from the section that each subpackage lists."""

from __future__ import annotations

from importlib import import_module
from pathlib import PurePath

from pystatml.commands.unsupported import refusal
from pystatml.data.files.locate import file_name, is_url
from pystatml.runtime.table import Command, CommandTable, Heading, section
from pystatml.syntax.scan import quoted

_SUBPACKAGES = (
    "estimators.choice",
    "estimators.panel",
    "estimators.multinomial",
    "estimators.binary",
    "estimators.ordered",
    "estimators.counts",
    "estimators.censored",
    "estimators.linear",
    "estimators.settings",
    "ml",
    "bayes",
    "draws",
    "resampling",
    "predict",
    "margins",
    "postestimation",
    "tables",
    "graphs",
    "files",
    "data",
    "summaries",
    "matrices",
    "mata",
    "language",
    "packages",
    "programming",
    "old",
)

COMMANDS: CommandTable = CommandTable(
    [
        *(c for name in _SUBPACKAGES for c in import_module(f"{__package__}.{name}").COMMANDS),
        *section(
            __package__, Heading.LANGUAGE, Command("Help", "help.command:help_", guarded=False)
        ),
    ],
    refusal,
)

_LOADERS = {
    "": "use", ".dta": "use",
    ".xlsx": "import excel", ".xlsm": "import excel", ".xls": "import excel",
    ".xlsb": "import excel", ".ods": "import excel",
    ".sav": "import spss", ".zsav": "import spss", ".por": "import spss",
    ".sas7bdat": "import sas", ".xpt": "import sas",
}  # fmt: skip


def loading_command(file: str) -> str:
    """The command behind --use and Session.use, chosen by the file's extension."""
    name = file_name(file) if is_url(file) else file
    verb = _LOADERS.get(PurePath(name.lower().removesuffix(".gz")).suffix, "import delimited")
    options = "clear firstrow" if verb == "import excel" else "clear"
    return f"{verb} {quoted(file)}, {options}"
