"""The table of egen functions, each with its options and the module that is loaded on first use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from pystatml.commands.data.egen.request import Request
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Column
from pystatml.syntax.grammar import Grammar


@dataclass(frozen=True)
class Function:
    """It returns a column, or a Variable where it has labels or a storage type of its own.

    It leaves the data alone, and rows outside `if` and `in` are its own to fill.
    """

    #: Blank-separated: the usual name, then older ones.
    names: str
    #: "module:attribute", where a leading dot means this package.
    target: str
    options: str = ""
    #: It takes the by prefix and the option by().
    by: bool = False

    @cached_property
    def grammar(self) -> Grammar:
        return Grammar("main = if in", self.options + (" BY()" if self.by else ""))

    @cached_property
    def compute(self) -> Callable[[Request], Variable | Column]:
        module, _, attribute = self.target.partition(":")
        return getattr(import_module(module, __package__), attribute)


_TABLE = [
    Function("total sum", ".groupwise:total", "Missing", by=True),
    Function("count", ".groupwise:count", by=True),
    Function("mean", ".groupwise:mean", by=True),
    Function("sd", ".groupwise:sd", by=True),
    Function("min", ".groupwise:least", "Missing", by=True),
    Function("max", ".groupwise:greatest", "Missing", by=True),
    Function("median", ".groupwise:percentile", by=True),
    Function("pctile", ".groupwise:percentile", "P(real:0..100)", by=True),
    Function("iqr", ".groupwise:iqr", by=True),
    Function("mad", ".groupwise:median_deviation", by=True),
    Function("mdev", ".groupwise:mean_deviation", by=True),
    Function("skew", ".groupwise:skewness", by=True),
    Function("kurt", ".groupwise:kurtosis", by=True),
    Function(
        "std", ".groupwise:standardized", "Mean(real) SD(real:0..) Std(real:0..) [sd|std]", by=True
    ),
    Function("pc", ".groupwise:share", "prop", by=True),
    Function(
        "mode",
        ".groupwise:mode",
        "MINmode MAXmode NUMmode(integer:1..) Missing [minmode|maxmode|nummode]",
        by=True,
    ),
    Function("rank", ".groupwise:rank", "Field Track Unique [field|track|unique]", by=True),
    Function("seq", ".numbering:sequence", "From() To() Block(integer:1..)", by=True),
    Function(
        "group", ".numbering:group", "Missing Label Label() LName() Truncate(integer:1..) AUTOtype"
    ),
    Function("tag", ".numbering:tag", "Missing"),
    Function("cut", ".numbering:cut", "AT() Group(integer:1..1e6) Icodes Label [at|group]"),
    Function("fill", ".numbering:fill"),
    Function("rowtotal rsum", ".rowwise:total", "Missing"),
    Function("rowmean rmean", ".rowwise:mean"),
    Function("rowsd rsd", ".rowwise:sd"),
    Function("rowmin rmin", ".rowwise:least"),
    Function("rowmax rmax", ".rowwise:greatest"),
    Function("rowmedian", ".rowwise:percentile"),
    Function("rowpctile", ".rowwise:percentile", "P(real:0..100)"),
    Function("rowfirst rfirst", ".rowwise:first"),
    Function("rowlast rlast", ".rowwise:last"),
    Function("rowmiss rmiss", ".rowwise:missing_count"),
    Function("rownonmiss robs", ".rowwise:known_count", "Strok"),
    Function("anycount neqany", ".rowwise:any_count", "Values()"),
    Function("anymatch eqany", ".rowwise:any_match", "Values()"),
    Function("anyvalue", ".rowwise:any_value", "Values()"),
    Function("diff", ".rowwise:differ"),
    Function("concat", ".rowwise:concatenated", "Format() Decode MAXLength(integer:1..) Punct()"),
    Function("ends", ".rowwise:ends", "Punct() TRim Head Last Tail [head|last|tail]"),
    Function(
        "mvnp",
        "pystatml.commands.draws.mvnp:mvnp",
        "PREfix() DRaws() CHol() SIgns() ADOonly ml",
    ),
]
FUNCTIONS = {name: function for function in _TABLE for name in function.names.split()}
