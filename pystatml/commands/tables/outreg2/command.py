"""outreg2: choose the files, add the columns, and write every form."""

from __future__ import annotations

import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pystatml.commands.postestimation.alignment import in_order
from pystatml.commands.postestimation.fits import Model, models_named
from pystatml.commands.tables.outreg2 import forms
from pystatml.commands.tables.outreg2.columns import (
    COLUMN_OPTIONS,
    Chooser,
    FitColumns,
    comma_list,
    comma_pairs,
    row_label,
)
from pystatml.commands.tables.outreg2.figures import FIGURE_OPTIONS, Figures
from pystatml.commands.tables.outreg2.sheet import Sheet, read_sheet
from pystatml.commands.tables.outreg2.summaries import summary_columns
from pystatml.commands.tables.skipping import note_skipped
from pystatml.data.files.atomic import writing
from pystatml.errors import StataError
from pystatml.output.table_files import fitted_text
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_GRAMMAR = Grammar(
    "main if in using aweight fweight",
    "REPLACE APPend SEEout EXCel xml WORd TEX TEX() TEXT LABel LABel() TItle() ADDNote() NONOTes "
    f"SORTvar() SUM({{log|detail|REGress}}) slow() {COLUMN_OPTIONS} {FIGURE_OPTIONS} "
    "NOLabel [label|nolabel]",
)
_TEX_CHOICES, _LABEL_CHOICES = "FRagment PRetty NOPRetty LANDscape", "INSert UPper LOWer PROper"
_FORMAT_OF = {
    ".doc": "rtf", ".rtf": "rtf", ".docx": "docx", ".xls": "xls", ".xml": "xls", ".xlsx": "xlsx",
    ".tex": "tex",
}  # fmt: skip
#: For the option of each form, the extensions that are its own, the usual one first.
_EXTENSIONS = {
    "excel": (".xml", ".xls", ".xlsx"), "xml": (".xml", ".xls"), "word": (".rtf", ".doc", ".docx"),
    "tex": (".tex",),
}  # fmt: skip
_ESTIMATES = re.compile(r"\[(.*?)\]")


@dataclass
class _LastCall:
    """For a bare outreg2, which repeats it, and for seeout."""

    path: Path | None = None
    options: Options | None = None


def prefixed(text: str) -> tuple[str, str]:
    """Our own part, and the command after a colon if any. The colon of a drive is none."""
    colon = re.search(r":(?![\\/])", scan.outline(text))
    return (text[: colon.start()], text[colon.end() :].strip()) if colon else (text, "")


def _choices(options: Options, option: str, patterns: str) -> list[str]:
    words = options.raw(option).replace(",", " ").split()
    return [abbreviations.choose(word, patterns, f"option {option}():") for word in words]


def _parse(text: str) -> Parsed:
    parsed = _GRAMMAR.parse(prefixed(text)[0])
    options = parsed.options
    _choices(options, "tex", _TEX_CHOICES)
    _choices(options, "label", _LABEL_CHOICES)
    if (parsed.qualifiers or parsed.weight) and options.keyword("sum") not in ("log", "detail"):
        raise StataError(101, "if, in and weights not allowed", "They are for sum(log).")
    return parsed


def _check(text: str) -> str:
    Figures(_parse(text).options)
    return prefixed(text)[1]


@declares(Leads(_check))
def outreg2(session: Session, call: Call) -> None:
    """Add the current or stored estimates to a table in a file, for Word, Excel or LaTeX.

    The table is kept in a .txt file beside the others, and later calls add to that.

    Syntax:
        outreg2 [varlist] [[names]] using filename [, replace append word excel tex[(fragment)]
            ctitle(titles) title(text) label keep() drop() eqkeep() eqdrop() sortvar() nocons
            stats(coef se tstat pval ci ci_low ci_high beta aster blank) se tstat pvalue ci beta
            eform level(#) dec(#) bdec(#) sdec(#) tdec(#) pdec(#) rdec(#) adec(#) bracket noparen
            noaster alpha(levels) symbol(marks) sideway onecol addstat(label, exp, ...)
            addtext(label, text, ...) addnote(notes) e(names) adjr2 nor2 noobs nonotes ...]
            [: command]
        outreg2 [varlist] [if] [in] [weight] using filename, sum(log|detail|regress) [options]
    Options:
        replace -- Begin a new table. By default a column is added to the one in the file.
        word; excel; tex -- Also write the table in this format.
        ctitle(titles); title(text) -- The heading of the column, and that of the table.
        label -- Show the variables' labels in place of their names.
        keep(); drop(); nocons -- Choose the coefficients.
        stats(names) -- What is shown for each; by default the coefficient and its standard error.
        eform -- Show exp(b), such as odds ratios.
        dec(#); bdec(#); sdec(#) -- The decimals of all figures, of the coefficients, and of the
            standard errors.
        alpha(levels); symbol(marks) -- The levels of the stars, and their marks. The default levels
            are 0.01, 0.05 and 0.1.
        addstat(label, exp, ...); addtext(label, text, ...) -- Add rows of numbers or of text at the
            foot.
        onecol -- Put all equations of a fit in one column. By default each has its own.
        sideway -- Put the standard errors beside the coefficients.
        sum(log|detail|regress) -- Describe the data in place of a fit: briefly, with percentiles,
            or in the sample of the last fit.
    Example:
        probit union educ exper
        outreg2 using union.doc, replace ctitle(Probit) label addstat(Pseudo R2, e(r2_p))
    """
    parsed, last = _parse(call.text), session.state(_LastCall)
    path, options = _file_and_options(session, parsed, last)
    figures = Figures(options)
    comma_pairs(options, "addstat")  # a slip fails before the fit
    if command := prefixed(call.text)[1]:
        execute(session, command, call.statement, call.prefixes)
    text_path = _text_path(path)
    # Given both replace and append, the original replaces too.
    is_new = "replace" in options and not (call.by and call.by.current)
    has_table = text_path.is_file() and not is_new
    sheet = read_sheet(text_path, session.out.caution) if has_table else Sheet()
    if "sum" in options:
        sheet.add(summary_columns(session, parsed, call.by, figures, options))
    else:
        _add_fits(session, sheet, parsed.main, figures, options)
    _add_words(session, sheet, options)
    contents = _forms(sheet, path, options)
    _write({text_path: forms.text_form(sheet), **contents})
    last.path, last.options = path, options.without("replace seeout")
    if "pretty" in _choices(options, "tex", _TEX_CHOICES):
        note_skipped(session, "option tex(pretty)")
    session.out.lines([*(_shown(session, each) for each in contents), "dir : seeout"])
    if "seeout" in options:
        _show(session, sheet)


def _file_and_options(session: Session, parsed: Parsed, last: _LastCall) -> tuple[Path, Options]:
    if parsed.using:
        return session.path(parsed.using), parsed.options
    if last.path is None or last.options is None:
        raise StataError(100, "using required")
    return last.path, last.options.merged(parsed.options)


def _text_path(path: Path) -> Path:
    is_form = path.suffix.lower() in _FORMAT_OF
    return path.with_suffix(".txt") if is_form or not path.suffix else path


def _shown(session: Session, path: Path) -> str:
    is_near = path.is_relative_to(session.directory)
    return (path.relative_to(session.directory) if is_near else path).as_posix()


def _add_fits(
    session: Session, sheet: Sheet, main: str, figures: Figures, options: Options
) -> None:
    models = models_named(session, " ".join(_ESTIMATES.findall(main)))
    if not models:
        raise StataError(301, "no estimation results are stored")
    for model in models:
        notes = [] if "nonotes" in options else _notes(model, figures)
        if not sheet.columns:
            sheet.notes = notes
        elif sheet.notes and (others := [note for note in notes if note not in sheet.notes]):
            # outreg2 keeps the first notes, which are then untrue of this column.
            session.out.line(
                f"note: the table keeps its first notes; for this model: {'; '.join(others)}"
            )
        sheet.add(FitColumns(session, model, figures, options).columns(_ESTIMATES.sub(" ", main)))


def _notes(model: Model, figures: Figures) -> list[str]:
    return figures.notes(model.e.macro("vcetype") == "Robust", "df_r" in model.e)


def _add_words(session: Session, sheet: Sheet, options: Options) -> None:
    sheet.titles = comma_list(options.raw("title")) or sheet.titles
    sheet.notes += [n for n in comma_list(options.raw("addnote")) if n and n not in sheet.notes]
    if "label" in options:
        changes = {"upper": str.upper, "lower": str.lower, "proper": str.title}
        change = next(
            (changes[c] for c in _choices(options, "label", _LABEL_CHOICES) if c in changes), str
        )
        for _, name in sheet.rows:
            sheet.labels[name] = change(row_label(session.data, name) or sheet.labels.get(name, ""))
    first = [Chooser(session, word, sheet.rows) for word in options.raw("sortvar").split()]
    leading = [name for chooser in first for name in sheet.rows if name in chooser]
    sheet.rows = in_order(sheet.rows, list(dict.fromkeys(leading)))


def _forms(sheet: Sheet, path: Path, options: Options) -> dict[Path, bytes]:
    """The one that the file's extension asks for, and those that the options do."""
    paths = [path] if path.suffix.lower() in _FORMAT_OF else []
    for option, extensions in _EXTENSIONS.items():
        if option in options and path.suffix.lower() not in extensions:
            paths.append(path.with_suffix(extensions[0]))
    shows_names = "insert" in _choices(options, "label", _LABEL_CHOICES)
    return {
        each: forms.latex_form(sheet, shows_names, _choices(options, "tex", _TEX_CHOICES))
        if (format := _FORMAT_OF[each.suffix.lower()]) == "tex"
        else forms.office_form(sheet, shows_names, format)
        for each in paths
    }


def _write(contents: dict[Path, bytes]) -> None:
    """No file takes its place until all are written, so that they stay in step."""
    with ExitStack() as stack:
        for path, content in contents.items():
            file = stack.enter_context(writing(path, replace=True))
            file.write(content)
            file.flush()


def _show(session: Session, sheet: Sheet) -> None:
    session.out.write(f"\n{fitted_text([forms.results_table(sheet)])}")


_SEEOUT = Grammar("using", "LABel")


@declares(_SEEOUT)
def seeout(session: Session, call: Call) -> None:
    """Show the table that outreg2 has written.

    Syntax:
        seeout [using filename] [, label]
    Example:
        probit union educ exper
        outreg2 using union, replace
        seeout
    """
    parsed = _SEEOUT.parse(call.text)
    path = _file_and_options(session, parsed, session.state(_LastCall))[0]
    if (sheet := read_sheet(_text_path(path), session.out.caution)).columns:
        sheet.labels = sheet.labels if "label" in parsed.options else {}
        _show(session, sheet)
