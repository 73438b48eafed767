"""Stata's own file format: 102 to 121 are read, and 118 and 119 are written."""

from pystatml.data.files.dta.reader import read_dta
from pystatml.data.files.dta.writer import write_dta

__all__ = ["read_dta", "write_dta"]
