"""Text files with one observation a line, as `import delimited` and `export delimited` see them."""

from pystatml.data.files.delimited.options import ALL_COLUMNS, WHITESPACE, DelimitedOptions
from pystatml.data.files.delimited.reader import read_delimited
from pystatml.data.files.delimited.writer import write_delimited

__all__ = ["ALL_COLUMNS", "WHITESPACE", "DelimitedOptions", "read_delimited", "write_delimited"]
