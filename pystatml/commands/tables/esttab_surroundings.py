"""What goes around esttab's rows: the user's own lines, and the choices of LaTeX."""

from __future__ import annotations

import re

from pystatml.output import latex_tables
from pystatml.output.results_table import Latex, ResultsTable
from pystatml.syntax import scan
from pystatml.syntax.options import Options

_LATEX_OPTIONS = (
    "ALIGNment() width() LONGtable float nofloat page page() NOESCape "
    "[float|nofloat] [longtable|width]"
)
FRAME_OPTIONS = f"PREHead() POSTHead() PREFoot() POSTFoot() {_LATEX_OPTIONS}"
_PLACEHOLDER = re.compile(r"@(span|M|E|width|hline|title|note|starlegend)")


def is_latex(format: str) -> bool:
    return format in ("tex", "booktabs")


def latex_choices(options: Options, format: str) -> Latex:
    """As in Stata, one list of options may serve for the screen and for a file."""
    if not is_latex(format):
        return Latex()
    is_long = options.one_of("longtable width") == "longtable"
    floats = options.one_of("float nofloat", "float" if "title" in options else "")
    return Latex(
        alignment=options.text("alignment", "c"),
        width=options.text("width"),
        is_float=floats == "float" and not is_long,
        is_long=is_long,
        packages=options.text("page").split() if "page" in options else None,
        # Without our opening lines, only esttab's users are expected to define \sym.
        star_command="textsuperscript" if "estout" in options else "sym",
        is_escaped="noescape" not in options,
    )


def own_lines(
    table: ResultsTable, options: Options, option: str, format: str, models: int
) -> list[str] | None:
    """The lines of prehead() or its like, with @span and the other placeholders filled in."""
    if option not in options:
        return None
    values = {
        "span": len(table.starred) + 1, "M": models, "E": len(table.starred),
        "width": table.width, "hline": "-" * table.width, "title": table.title,
        "note": options.text("note"), "starlegend": ", ".join(table.stars.legend()),
    }  # fmt: skip
    if is_latex(format):
        values["title"], values["starlegend"] = (
            latex_tables.title(table),
            latex_tables.legend(table),
        )
        values["note"] = latex_tables.note(table, options.text("note"))
    lines = scan.list_items(options.raw(option))
    return [_PLACEHOLDER.sub(lambda found: str(values[found[1]]), line) for line in lines]
