"""The lists of options, from the tables that declare them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import groupby

from pystatml.commands.help.blocks import Row, Terms
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS
from pystatml.estimation.reporting import DISPLAY_OPTIONS
from pystatml.estimation.vce import VCE_OPTIONS
from pystatml.syntax.option_tables import Declared, declared_options, picked

#: Many commands take these, so a topic explains them once. Its text asks for one as @name.
SHARED = {
    "vce": VCE_OPTIONS,
    "constraints": picked(LIKELIHOOD_OPTIONS, "constraints collinear"),
    "maximize": picked(LIKELIHOOD_OPTIONS, "from") + MAXIMIZE_OPTIONS,
    "display_options": DISPLAY_OPTIONS,
}


def option_terms(table: str) -> Terms:
    return terms_of("Option", declared_options(table))


def own_options(table: str) -> Terms:
    """Those that have a line, less the ones that a topic explains."""
    shared = {option for each in SHARED.values() for option in declared_options(each)}
    options = declared_options(table)
    return terms_of("Option", (each for each in options if each.description and each not in shared))


def terms_of(kind: str, options: Iterable[Declared]) -> Terms:
    runs = groupby(options, lambda option: option.description)
    return Terms(kind, [Row(list(map(as_typed, run)), meaning) for meaning, run in runs])


def as_typed(option: Declared) -> str:
    if option.argument is None:
        return option.name
    argument = "#" if option.argument in ("integer", "real") else option.argument
    argument = re.sub(r"\{(.*?)\}", lambda keywords: keywords[1].lower(), argument)
    return f"{option.name}({argument.removesuffix('...')})"
