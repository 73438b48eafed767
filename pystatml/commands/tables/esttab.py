"""esttab and estout: choose the models and the format, and show or write the table."""

from __future__ import annotations

import re
from pathlib import Path

from pystatml.commands.postestimation.fits import Model, models_named, text_and_options
from pystatml.commands.tables.eststo import gathered_names
from pystatml.commands.tables.esttab_cells import CELL_OPTIONS
from pystatml.commands.tables.esttab_head import HEAD_OPTIONS
from pystatml.commands.tables.esttab_layout import LAYOUT_OPTIONS, results_table
from pystatml.commands.tables.esttab_rows import ROW_OPTIONS, pairs
from pystatml.commands.tables.esttab_surroundings import FRAME_OPTIONS, is_latex
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import read_bytes
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.output.table_writers import WRITERS
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, parse_options, typed_options

_FORMATS = " ".join(WRITERS)
_OPTIONS = (
    f"{CELL_OPTIONS} {HEAD_OPTIONS} {LAYOUT_OPTIONS} {ROW_OPTIONS} {FRAME_OPTIONS} {_FORMATS} "
    "smcl STYle() Replace Append TYpe SUBstitute()"
)
_GRAMMAR = Grammar("main using", f"{_OPTIONS} *")
_FORMAT_OF = {
    ".csv": "csv", ".tsv": "tab", ".tex": "tex", ".html": "html", ".htm": "html", ".md": "md",
    ".rtf": "rtf",
}  # fmt: skip
_EXTENSIONS = {"fixed": ".txt", "tab": ".txt", "scsv": ".csv", "booktabs": ".tex"}
_BY_ROW_NAME = "keep drop order rename coeflabels varlabels refcat indicate"
_MATRIX = re.compile(r"(m|ma|mat|matr|matri|matrix|e|r)\((.*)\)", re.DOTALL)
_ESCAPED_NOTE = "note: LaTeX in the labels was escaped, and prints as typed; noescape lets it run"


def esttab(session: Session, call: Call) -> None:
    """A table of several models, on the screen or as CSV, LaTeX, HTML, Markdown or RTF.

    Syntax:
        esttab [names] [using filename] [, b(fmt) se|t|z|p|ci|not cells() star(mark level ...)
            nostar wide label mtitles(titles) mgroups() keep() drop() order() coeflabels()
            indicate() refcat() eform unstack stats(names, fmt() labels()) r2 pr2 aic bic
            title() addnotes() prehead() postfoot() replace append ...]
        esttab matrix(name [, fmt(formats) transpose]) [using filename] [, options]
    Example:
        eststo: probit union educ exper
        esttab using results.tex, se label booktabs replace
    """
    parsed = _parse(call)
    format = _given_format(parsed.options)
    if parsed.using and not format:
        format = _FORMAT_OF.get(session.path(parsed.using).suffix.lower(), "")
    _tabulate(session, parsed, parsed.options, format or "fixed")


def estout(session: Session, call: Call) -> None:
    """As esttab, but with nothing in the table that was not asked for.

    Syntax:
        estout [names] [using filename] [, cells() stats() style(tab|fixed|tex|html) legend
            esttab's options]
    Example:
        eststo: regress lwage educ
        estout, cells(b(star fmt(3)) se(par)) stats(N r2) legend
    """
    parsed = _parse(call)
    format = _given_format(parsed.options)
    defaults = "estout cells(b) nonumbers nodepvars noobs nonotes constant equations()"
    if format or parsed.using:
        defaults += " nolines" + (" fragment" if format in ("tex", "html") else "")
    options = _with_defaults(parsed.options, defaults)
    _tabulate(session, parsed, options, format or ("tab" if parsed.using else "fixed"))


def _parse(call: Call) -> Parsed:
    parsed = _GRAMMAR.parse(call.text)
    for option in typed_options(parsed.options.others):
        brackets = "" if option.argument is None else "()"
        raise unsupported(f"option {option.name}{brackets} of {call.word}")
    return parsed


def _given_format(options: Options) -> str:
    style = options.choice("style", "fixed smcl tab tex html")
    return (options.one_of(f"{_FORMATS} smcl") or style).replace("smcl", "fixed")


def _with_defaults(options: Options, text: str) -> Options:
    """A default gives way to the same option, and to its opposite."""
    given = {name.removeprefix("no") for name in options}
    kept = [str(o) for o in typed_options(text) if o.name.removeprefix("no") not in given]
    return options.merged(parse_options(" ".join(kept), f"{_OPTIONS} estout"))


def _tabulate(session: Session, parsed: Parsed, options: Options, format: str) -> None:
    if matrix := _MATRIX.fullmatch(parsed.main):
        parsed.options.refuse("cells", "The cells are the columns of the matrix.")
        models, cells = _matrix_as_model(session, matrix[1], matrix[2], parsed.options)
        options = _with_defaults(options.merged(cells), "nonumbers noobs")
    elif not (models := models_named(session, parsed.main or " ".join(gathered_names(session)))):
        raise StataError(301, "no estimation results are stored")
    table = results_table(session, models, options, format)
    text = WRITERS[format].text(table)
    for old, new in pairs(options.raw("substitute"), "substitute"):
        text = text.replace(old, new)
    if not parsed.using or "type" in options:
        session.out.write(f"\n{text}")
    if parsed.using:
        path = session.path(parsed.using, _EXTENSIONS.get(format, f".{format}"))
        _write(path, text, format, options.one_of("replace append"))
        session.out.line(f"(output written to {path.name})")
    if is_latex(format) and r"\textbackslash{}" in text:
        session.out.line(_ESCAPED_NOTE)
    session.r = {"nmodels": float(len(models)), "names": " ".join(name for name, _ in models)}


def _matrix_as_model(
    session: Session, kind: str, text: str, given: Options
) -> tuple[list[Model], Options]:
    """Each column becomes a vector of e(), and the options list these as the cells."""
    name, options = text_and_options(text, "Fmt() Transpose")
    matrix = evaluate_matrix(session, f"{kind}({name})" if kind in "er" else name)
    matrix = matrix if "transpose" in options else matrix.transposed()
    formats = scan.list_items(options.raw("fmt")) or ["%9.0g"]
    e, cells, labels = Estimates(), [], ""
    if len(set(matrix.cols)) < len(matrix.cols):  # rows are matched by name, so they get new ones
        given.refuse(_BY_ROW_NAME, "Some rows of the matrix share a name.")
        titles = (f"r{i} {scan.quoted(str(title))}" for i, title in enumerate(matrix.cols))
        labels = f"coeflabels({' '.join(titles)})"
        matrix = Matrix.of(matrix.values, matrix.rows, [f"r{i}" for i in range(len(matrix.cols))])
    for j, column in enumerate(matrix.rows):
        e.results[f"c{j}"] = matrix.select([j], range(len(matrix.cols)))
        format = formats[min(j, len(formats) - 1)]
        cells.append(f"c{j}(fmt({format}) label({scan.quoted(str(column))}))")
    return [Model(name, e)], parse_options(
        f"cells(({' '.join(cells)})) {labels}", "cells() coeflabels()"
    )


def _write(path: Path, text: str, format: str, mode: str) -> None:
    content = text.encode(errors="replace")
    if mode == "append" and path.is_file():
        earlier = read_bytes(path)
        if format == "rtf" and earlier.rstrip().endswith(b"}"):  # one document holds both tables
            earlier, content = earlier.rstrip()[:-1], content.partition(b"\n")[2]
        content = earlier + (b"\n" if format == "md" else b"") + content
    with writing(path, replace=bool(mode)) as file:
        file.write(content)
