"""The grammar that mfx and estat mfx share. Both are computed beside margins."""

from pystatml.syntax.grammar import Grammar
from pystatml.syntax.option_tables import exclusive

_SHARED = "VARlist() at() NOESample NOWght NODiscrete Level(real:10..99.99)"
KINDS = "dydx eyex dyex eydx"
MFX = Grammar("main if in", f"{_SHARED} PRedict() {exclusive(KINDS)} NOSE force NONLinear")
ESTAT_MFX = Grammar("if in", f"{_SHARED} k({{1}})")
