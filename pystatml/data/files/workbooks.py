"""Writes .xlsx workbooks through openpyxl, for every command that makes one.

with writing_workbook(path, replace=True) as book:
    set_cell(book.create_sheet("Results").cell(row=1, column=1), "=not a formula")
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any
from zipfile import BadZipFile, ZipFile

from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import FilePath, cannot_open, read_bytes
from pystatml.errors import StataError, invalid_option, unsupported

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
_LONGEST_TEXT = 32_767
_SHEET_NAME = re.compile(r"(?!')[^\\/?*:\[\]\x00-\x1f]{1,31}(?<!')")
# What XML cannot carry, and an underscore that would be read as the start of such an escape.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_LOST_ON_REWRITING = re.compile(r"xl/(charts|media|slicers|embeddings)/|xl/vbaProject")


@contextmanager
def writing_workbook(
    path: FilePath, *, replace: bool = False, modify: bool = False, streamed: bool = False
) -> Iterator[Any]:
    """An openpyxl workbook, which takes the place of `path` if the block ends without error.

    It has no sheets, or with `modify` those of the existing file. The sheets of a new one that
    is `streamed` take rows through `append` only, and need no memory for them.
    """
    check_workbook_name(path)
    book = _existing(path) if modify else new_workbook(streamed)
    with writing(path, replace=replace or modify) as file:
        yield book
        book.save(file)


def check_workbook_name(path: FilePath) -> None:
    if (suffix := PurePath(path).suffix.lower()) in (".xls", ".xlsb", ".xlsm", ".ods"):
        raise unsupported(f"writing an {suffix} workbook", "End the file's name in .xlsx.")


def new_workbook(streamed: bool = False) -> Any:
    book = _openpyxl().Workbook(write_only=streamed)
    if not streamed:
        book.remove(book.active)
    return book


def set_cell(cell: Any, value: str | float | None, number_format: str = "") -> None:
    """Text stays text, even if it looks like a formula or an error. Missing empties the cell."""
    if isinstance(value, str):
        cell.value = escaped(value) or None
        cell.data_type = "s" if value else "n"
    elif value is None or value != value:
        cell.value = None
    elif is_plain_number(value):
        cell.value = value
    else:
        cell.value = repr(float(value))
        cell.data_type = "n"
    if number_format:
        cell.number_format = number_format


def is_plain_number(value: str | float) -> bool:
    """Whether openpyxl writes it exactly, though it writes no more than 16 digits."""
    return not isinstance(value, str) and float(f"{value:.16g}") == value


def escaped(text: str) -> str:
    """The text as a cell holds it. openpyxl would cut one that is too long without a word."""
    text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(text) > _LONGEST_TEXT:
        hint = f"A cell holds {_LONGEST_TEXT:,} characters; one has {len(text):,}."
        raise StataError(198, "text too long for a workbook", hint)
    return text


def check_sheet_name(name: str) -> None:
    if not _SHEET_NAME.fullmatch(name):
        hint = "A sheet's name has 1 to 31 characters, and none of \\ / ? * : [ ]."
        raise invalid_option("sheet", hint)


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        hint = "Install it with: pip install openpyxl"
        raise StataError(199, "writing a workbook needs the package openpyxl", hint) from None
    return openpyxl


def _existing(path: FilePath) -> Any:
    content, load_workbook = io.BytesIO(read_bytes(path)), _openpyxl().load_workbook
    try:
        if any(map(_LOST_ON_REWRITING.match, ZipFile(content).namelist())):
            raise unsupported(
                "changing a workbook with charts, pictures or macros",
                f"They would be lost from {path}. Write to a workbook of its own.",
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = load_workbook(content, rich_text=True)
    except (BadZipFile, OSError, LookupError, SyntaxError, TypeError, ValueError):
        book = None
    if book is None or not book.sheetnames:
        raise cannot_open(path, "It is not an .xlsx workbook that can be changed.")
    return book
