"""The options of `import delimited` and `insheet`."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass

from pystatml.errors import invalid_option

ALL_COLUMNS = range(1, 2**31)
WHITESPACE = " \t"
PADDING = " \xa0"
_CHOICES = {
    "case": ("lower", "upper", "preserve"),
    "bindquotes": (None, "loose", "strict", "nobind"),
    "stripquotes": ("default", "yes", "no"),
}


@dataclass(frozen=True)
class DelimitedOptions:
    """Rows and columns are those of the file, counted from 1. None means: tell from the file."""

    delimiters: str | None = None  # each of these characters ends a field
    collapse: bool = False  # a run of delimiters counts as one
    aligned: bool = False  # it does so if the file looks lined up in columns
    asstring: bool = False  # the characters together are one delimiter
    varnames: int | None = None  # the row of names, or 0 for none
    names: tuple[str, ...] = ()  # the user's own names for the first variables
    case: str = "lower"
    rowrange: tuple[int, int | None] = (1, None)
    colrange: tuple[int, int | None] = (1, None)
    stringcols: Container[int] = ()
    numericcols: Container[int] = ()
    asdouble: bool = False
    encoding: str | None = None
    decimalseparator: str | None = None
    groupseparator: str | None = None
    bindquotes: str | None = None
    stripquotes: str = "default"
    keeps_empty_rows: bool = False  # a row of delimiters alone is an observation

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise invalid_option(name, f"It takes one of {', '.join(filter(None, choices))}.")
        for name, (first, last) in (("rowrange", self.rowrange), ("colrange", self.colrange)):
            if first < 1 or (last is not None and last < first):
                raise invalid_option(name, "It takes first:last, counted from 1.")
        if self.varnames is not None and self.varnames < 0:
            raise invalid_option("varnames", "It takes a row number or nonames.")
        if self.delimiters == "" or set(self.delimiters or "") & set('"\n\r'):
            raise invalid_option(
                "delimiters", "It takes characters other than quotes and newlines."
            )
        self._check_separators()

    def _check_separators(self) -> None:
        for name in ("decimalseparator", "groupseparator"):
            mark = getattr(self, name)
            if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in "+-"):
                raise invalid_option(name, "It takes one character, such as a comma or a period.")
        if self.groupseparator and self.groupseparator == self.decimalseparator:
            raise invalid_option("groupseparator", "It must differ from decimalseparator().")
