"""The options of putexcel that format cells."""

from __future__ import annotations

import re
from copy import copy
from typing import Any

from pystatml.commands.tables.sheets import CellRange
from pystatml.errors import invalid_option
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

LOOKS = "dborder() script() SHRINKfit NOSHRINKfit"
FORMAT_OPTIONS = (
    "NFORmat() bold nobold ITalic NOITalic UNDERLine NOUNDERLine STRIKEout NOSTRIKEout font() "
    "left HCENter right top VCENter bottom TXTWrap NOTXTWrap TXTIndent(integer:0..15) "
    "TXTROTate(integer:0..180) BORder(...) "
    f"FPATtern() merge unmerge OVERWRitefmt {LOOKS} [merge|unmerge] [underline|nounderline] "
    "[bold|nobold] "
    "[italic|noitalic] [strikeout|nostrikeout] [left|hcenter|right] [top|vcenter|bottom]"
)
_NUMBER_FORMATS = {
    "general": "General", "number": "0", "number_d2": "0.00", "number_sep": "#,##0",
    "number_sep_d2": "#,##0.00", "number_sep_negbra": "#,##0_);(#,##0)",
    "number_sep_d2_negbra": "#,##0.00_);(#,##0.00)", "number_d2_negbra": "0.00_);(0.00)",
    "percent": "0%", "percent_d2": "0.00%", "scientific_d2": "0.00E+00", "text": "@",
    "currency_negbra": "$#,##0_);($#,##0)", "currency_d2_negbra": "$#,##0.00_);($#,##0.00)",
    "account": "_(* #,##0_)", "accountcur": "_($* #,##0_)", "account_d2": "_(* #,##0.00_)",
    "account_d2_cur": "_($* #,##0.00_)",
}  # fmt: skip
_COLORS = {
    "black": "000000", "white": "FFFFFF", "red": "FF0000", "green": "008000", "blue": "0000FF",
    "yellow": "FFFF00", "gray": "808080", "lightgray": "D3D3D3", "darkgray": "A9A9A9",
    "silver": "C0C0C0", "orange": "FFA500", "navy": "000080", "maroon": "800000",
    "purple": "800080", "lightblue": "ADD8E6", "lightgreen": "90EE90", "lightyellow": "FFFFE0",
    "darkblue": "00008B", "darkgreen": "006400", "darkred": "8B0000", "cyan": "00FFFF",
    "magenta": "FF00FF", "pink": "FFC0CB", "brown": "A52A2A", "gold": "FFD700",
}  # fmt: skip
_LINES = "thin medium thick dashed dotted double hair none"
_SIDES = ("left", "right", "top", "bottom")
_MOST_FORMATTED = 1_000_000


def format_cells(sheet: Any, cells: CellRange, options: Options) -> None:
    from openpyxl.styles import PatternFill

    rows, columns = cells.shape
    if rows * columns > _MOST_FORMATTED:
        raise invalid_option("range", f"At most {_MOST_FORMATTED:,} cells are formatted at once.")
    changes = {
        "font": _font(options),
        "alignment": _alignment(options),
        "border": _borders(options),
    }
    number_format, fill = _number_format(options.text("nformat")), _fill(options)
    _merge(sheet, cells, options.one_of("merge unmerge"))
    for line in sheet.iter_rows(cells.row, cells.last_row, cells.column, cells.last_column):
        for cell in line:
            if "overwritefmt" in options:
                cell.style = "Normal"
            for part, properties in changes.items():
                _change(cell, part, properties)
            if number_format:
                cell.number_format = number_format
            if fill is not None:
                cell.fill = PatternFill("solid", fill) if fill else PatternFill()


def _change(cell: Any, part: str, properties: dict[str, Any]) -> None:
    """openpyxl's styles are shared between cells, and so are changed by copying."""
    if properties:
        style = copy(getattr(cell, part))
        for name, value in properties.items():
            setattr(style, name, value)
        setattr(cell, part, style)


def _merge(sheet: Any, cells: CellRange, action: str) -> None:
    if not action:
        return
    for old in list(sheet.merged_cells.ranges):
        in_rows = old.min_row <= cells.last_row and old.max_row >= cells.row
        if in_rows and old.min_col <= cells.last_column and old.max_col >= cells.column:
            sheet.unmerge_cells(old.coord)
    if action == "merge":
        sheet.merge_cells(None, *cells)


def _number_format(text: str) -> str:
    """One of Stata's names, or a code of Excel's own."""
    is_name = re.fullmatch(r"(?![dmyhs]+$)[a-z]\w*", text)
    if text.startswith("%") or (is_name and text not in _NUMBER_FORMATS):
        raise invalid_option(
            "nformat", "It takes a name such as number_d2, or a code such as 0.000."
        )
    return _NUMBER_FORMATS.get(text, text)


def _arguments(text: str, count: int) -> list[str]:
    return [*map(scan.unquote, scan.split(text, ",")), *[""] * count][:count]


def _color(text: str, option: str) -> str:
    parts = text.split()
    if len(parts) == 3 and all(part.isdecimal() and int(part) < 256 for part in parts):
        return "".join(f"{int(part):02X}" for part in parts)
    if text.lower() not in _COLORS:
        raise invalid_option(option, f'A colour is "# # #", or one of: {", ".join(_COLORS)}.')
    return _COLORS[text.lower()]


def _switches(options: Options, names: dict[str, str]) -> dict[str, Any]:
    given = {name: options.one_of(f"{option} no{option}") for option, name in names.items()}
    return {name: not word.startswith("no") for name, word in given.items() if word}


def _font(options: Options) -> dict[str, Any]:
    found = _switches(options, {"bold": "b", "italic": "i", "strikeout": "strike"})
    if underline := options.one_of("underline nounderline"):
        found["u"] = "single" if underline == "underline" else None
    family, size, color = _arguments(options.raw("font"), 3)
    if family:
        found |= {"name": family, "scheme": None}
    if size and not 1 <= (to_number(size) or 0) <= 409:
        raise invalid_option("font", "It takes a name, a size and a colour, with commas.")
    if size:
        found["sz"] = float(size)
    return found | {"color": _color(color, "font")} if color else found


def _alignment(options: Options) -> dict[str, Any]:
    found = _switches(options, {"txtwrap": "wrap_text"})
    for name, choices in (("horizontal", "left hcenter right"), ("vertical", "top vcenter bottom")):
        if side := options.one_of(choices):
            found[name] = "center" if side.endswith("center") else side
    if "txtindent" in options:
        found = {"horizontal": "left", **found, "indent": options.integer("txtindent", 0)}
    if "txtrotate" in options:
        found["text_rotation"] = options.integer("txtrotate", 0)
    return found


def _borders(options: Options) -> dict[str, Any]:
    from openpyxl.styles import Side

    found: dict[str, Any] = {}
    for text in options.every("border"):
        side, line, color = _arguments(text, 3)
        side = abbreviations.choose(side, (*_SIDES, "all"), "border")
        line = abbreviations.choose(line or "thin", _LINES, "border style")
        drawn = Side(None if line == "none" else line, _color(color or "black", "border"))
        found |= dict.fromkeys(_SIDES if side == "all" else [side], drawn)
    return found


def _fill(options: Options) -> str | None:
    """The colour; "" for none, and None to leave it."""
    if "fpattern" not in options:
        return None
    pattern, color = _arguments(options.raw("fpattern"), 2)
    is_solid = abbreviations.choose(pattern, "solid none", "pattern") == "solid"
    return _color(color or "black", "fpattern") if is_solid else ""
