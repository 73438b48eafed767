"""Stata's own file format: 102 to 121 are read, and 118 and 119 are written."""

from pystatml.data.files.dta.reader import DtaFile, open_dta, read_dta
from pystatml.data.files.dta.writer import append_dta, write_dta

__all__ = ["DtaFile", "append_dta", "open_dta", "read_dta", "write_dta"]
