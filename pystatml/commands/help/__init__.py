"""help, and the reference pages of the manual. Both are made from the same pages of blocks.

A command's page comes from its docstring and its declarations; every other page from `texts/`.
"""

from pystatml.commands.help.entries import EXAMPLE_DATA, Entry

__all__ = ["EXAMPLE_DATA", "Entry"]
