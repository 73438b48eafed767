"""esttab: chooses the models and the format, and sends the table to the screen or a file."""

from __future__ import annotations

from pathlib import Path

from pystatml.commands.postestimation.eststo import gathered_names
from pystatml.commands.postestimation.esttab_layout import LAYOUT_OPTIONS, results_table
from pystatml.commands.postestimation.esttab_rows import ROW_OPTIONS, pairs
from pystatml.commands.postestimation.fits import models_named
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import read_bytes
from pystatml.errors import StataError, unsupported
from pystatml.output.table_writers import WRITERS
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options, typed_options

_FORMATS = " ".join(WRITERS)
_GRAMMAR = Grammar(
    "main using",
    f"{LAYOUT_OPTIONS} {ROW_OPTIONS} {_FORMATS} Replace Append TYpe SUBstitute() *",
)
_FORMAT_OF = {
    ".csv": "csv", ".tsv": "tab", ".tex": "tex", ".html": "html", ".htm": "html", ".md": "md",
    ".rtf": "rtf",
}  # fmt: skip
_EXTENSIONS = {"fixed": ".txt", "tab": ".txt", "scsv": ".csv", "booktabs": ".tex"}


def esttab(session: Session, call: Call) -> None:
    """A table of several models, on the screen or as CSV, LaTeX, HTML, Markdown or RTF.

    Syntax:
        esttab [names] [using filename] [, b(fmt) se|t|z|p|ci|not star(mark level ...) nostar
            wide label mtitles(titles) keep() drop() order() coeflabels() eform unstack
            stats(names, fmt() labels()) r2 pr2 aic bic title() addnotes() replace append ...]
    Example:
        esttab using results.tex, se label booktabs replace
    """
    parsed = _GRAMMAR.parse(call.text)
    options = parsed.options
    for option in typed_options(options.others):
        raise unsupported(
            f"option {option.name}{'' if option.argument is None else '()'} of esttab"
        )
    models = models_named(session, parsed.main or " ".join(gathered_names(session)))
    if not models:
        raise StataError(301, "no estimation results are stored")
    format, path = _destination(session, parsed.using, options)
    table = results_table(session, models, options, format)
    text = "".join(f"{line}\n" for line in WRITERS[format](table))
    for old, new in pairs(options, "substitute"):
        text = text.replace(old, new)
    if path is None or "type" in options:
        session.out.write(f"\n{text}")
    if path is not None:
        _write(path, text, format, options.one_of("replace append"))
        session.out.line(f"(output written to {path.name})")
    session.r = {"nmodels": float(len(models)), "names": " ".join(name for name, _ in models)}


def _destination(session: Session, file: str, options: Options) -> tuple[str, Path | None]:
    format = options.one_of(_FORMATS)
    if not file:
        return format or "fixed", None
    path = session.path(file, _EXTENSIONS.get(format or "fixed", f".{format}"))
    return format or _FORMAT_OF.get(path.suffix.lower(), "fixed"), path


def _write(path: Path, text: str, format: str, mode: str) -> None:
    content = text.encode(errors="replace")
    if mode == "append" and path.is_file():
        earlier = read_bytes(path)
        if format == "rtf" and earlier.rstrip().endswith(b"}"):  # one document holds both tables
            earlier, content = earlier.rstrip()[:-1], content.partition(b"\n")[2]
        content = earlier + b"\n" * (format == "md") + content
    with writing(path, replace=bool(mode)) as file:
        file.write(content)
