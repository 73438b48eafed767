"""Worksheets as data, for `import excel` and `export excel`."""

from pystatml.data.files.excel.reader import read_excel
from pystatml.data.files.excel.sheets import sheet_ranges
from pystatml.data.files.excel.writer import write_sheet

__all__ = ["read_excel", "sheet_ranges", "write_sheet"]
