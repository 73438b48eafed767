"""What calamine does not tell about a sheet of an .xlsx file, found in the sheet's own XML."""

from __future__ import annotations

import io
import posixpath
import re
import zlib
from collections.abc import Collection, Iterable
from xml.etree.ElementTree import Element, ParseError, fromstring
from zipfile import BadZipFile, ZipFile

from pystatml.data.files.excel.areas import Area, column_of

_CELL = rb' r="([A-Z]{1,3})(\d{1,7})"'
_OPENED = _CELL + rb"[^<>]*(?<!/)>"
_TAG = rb"(?:\w+:)?"


class Markup:
    """It is empty for a workbook of another format."""

    def __init__(self, content: bytes, sheet: str) -> None:
        try:
            self.xml = _sheet_xml(ZipFile(io.BytesIO(content)), sheet)
        except (BadZipFile, LookupError, ParseError, zlib.error, EOFError, RuntimeError):
            self.xml = b""  # calamine will say whether that is damage

    def used_area(self) -> Area:
        """That of all cells, including the empty ones that only have a format."""
        letters = set(re.findall(rb' r="([A-Z]{1,3})\d{1,7}"', self.xml))
        first = re.search(_CELL, self.xml)
        last = re.match(rb"(?s:.*)" + _CELL, self.xml)
        return _covering(letters, (first[2], last[2])) if first and last else Area()

    def filled_area(self) -> Area:
        cells = re.findall(_OPENED, self.xml)
        return _covering({letters for letters, _ in cells}, [row for _, row in cells])

    def count_errors(self, area: Area) -> int:
        """Cells such as #DIV/0!. The value #N/A just means missing."""
        if b't="e"' not in self.xml:
            return 0
        error = rb'[^<>]* t="e"[^<>]*>(?:<[^<>]*>[^<>]*){0,2}<%bv>#(?!N/A|NULL)' % _TAG
        return _count_within(re.findall(_CELL + error, self.xml), area)

    def count_bare_formulas(self, area: Area) -> int:
        """A workbook that no spreadsheet program has saved holds formulas without their results."""
        if b"f>" not in self.xml:
            return 0
        formula = rb"<%bf\b[^<>]*(?:/>|>[^<>]*</%bf>)" % (_TAG, _TAG)
        nothing = rb"(?:<%bv ?/>|<%bv></%bv>)?</%bc>" % ((_TAG,) * 4)
        bare = _CELL + rb'(?![^<>]*t="str")[^<>]*>' + formula + nothing
        return _count_within(re.findall(bare, self.xml), area)

    def negative_numbers(self) -> dict[tuple[int, int], float]:
        """By row and column. In a date's format, calamine gives only their time of day."""
        negative = rb"(?:<[^<>]*f\b[^<>]*>[^<>]*){0,2}<%bv>(-\d+\.?\d*(?:[eE][-+]?\d+)?)<" % _TAG
        return {
            (int(row) - 1, column_of(letters.decode())): float(number)
            for letters, row, number in re.findall(_OPENED + negative, self.xml)
        }


def _sheet_xml(archive: ZipFile, sheet: str) -> bytes:
    def elements(part: str) -> Iterable[Element]:
        return fromstring(archive.read(part)).iter()

    # Namespaces are ignored, since strict workbooks have their own.
    links = {
        element.get("name"): link
        for element in elements("xl/workbook.xml")
        for attribute, link in element.items()
        if attribute.endswith("}id")
    }
    parts = {e.get("Id"): e.get("Target", "") for e in elements("xl/_rels/workbook.xml.rels")}
    part = posixpath.join("xl", parts[links[sheet]]).lstrip("/")
    return archive.read(part) if part.endswith(".xml") else b""


def _covering(letters: Collection[bytes], rows: Collection[bytes]) -> Area:
    if not rows:
        return Area()
    numbers, columns = list(map(int, rows)), [column_of(each.decode()) for each in letters]
    return Area(range(min(numbers) - 1, max(numbers)), range(min(columns), max(columns) + 1))


def _count_within(cells: Iterable[tuple[bytes, bytes]], area: Area) -> int:
    return sum(
        int(row) - 1 in area.rows and column_of(letters.decode()) in area.columns
        for letters, row in cells
    )
