"""esttab and estout: choose the models and the format, and show or write the table."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from pystatml.commands.postestimation.fits import Model, models_named, text_and_options
from pystatml.commands.tables import esttab_rows
from pystatml.commands.tables.eststo import gathered_names
from pystatml.commands.tables.esttab_cells import CELL_OPTIONS, SHORTHANDS, chosen_cells
from pystatml.commands.tables.esttab_head import HEAD_OPTIONS
from pystatml.commands.tables.esttab_layout import LAYOUT_OPTIONS, TableLayout, chosen_stars
from pystatml.commands.tables.esttab_output import OUTPUT_OPTIONS, deliver, office_format, returned
from pystatml.commands.tables.esttab_rows import ROW_OPTIONS, STATISTIC_SHORTHANDS
from pystatml.commands.tables.esttab_surroundings import FRAME_OPTIONS
from pystatml.commands.tables.esttab_transforms import rescaled
from pystatml.commands.tables.skipping import skip_options
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.option_tables import exclusive, opposites, option_names
from pystatml.syntax.options import Options, parse_options, typed_options

_FORMATS = "FIXed csv SCsv tab tex BOOKTabs HTMl md rtf"
_LOOKS = (
    "EXTRAcols() STARDetach HLinechar() fonttbl() showtabs NOSHOWTABS SMCLTags NOSMCLTags "
    "SMCLRules NOSMCLRules SMCLMidrules NOSMCLMidrules SMCLEqrules NOSMCLEqrules "
    "LABCOL2() Noisily DIScrete() NODIScrete"
)
_OPTIONS = (
    f"{CELL_OPTIONS} {HEAD_OPTIONS} {LAYOUT_OPTIONS} {ROW_OPTIONS} {FRAME_OPTIONS} "
    f"{exclusive(_FORMATS)} "
    f"smcl STYle({{fixed|smcl|tab|tex|html}}) {OUTPUT_OPTIONS} {_LOOKS} "
    + opposites("depvars gaps legend lines notes numbers baselevels omitted")
)
_GRAMMAR = Grammar("main using", f"{_OPTIONS} *")
_FORMAT_OF = {
    ".csv": "csv", ".tsv": "tab", ".tex": "tex", ".html": "html", ".htm": "html", ".md": "md",
    ".rtf": "rtf",
}  # fmt: skip
_BY_ROW_NAME = "keep drop order rename coeflabels varlabels refcat indicate"
_MATRIX = re.compile(r"(m|ma|mat|matr|matri|matrix|e|r)\((.*)\)", re.DOTALL)


def _parse(command: str, text: str) -> Parsed:
    """Those who type r(3) for r2(3) find that Stata takes it."""
    parsed = _GRAMMAR.parse(text)
    short = {"r": "r2", "ar": "ar2", "pr": "pr2"}
    spelled_out = []
    for name, argument in typed_options(parsed.options.others):
        if name not in short or argument is None:
            error = unsupported(f"option {name}{'' if argument is None else '()'} of {command}")
            error.option_table = _OPTIONS
            raise error
        spelled_out.append(f"{short[name]}({argument})")
    options = parsed.options.merged(parse_options(" ".join(spelled_out), _OPTIONS))
    _given_format(options)
    esttab_rows.statistics(options, chosen_cells(options, "").format)
    chosen_stars(options)
    if _MATRIX.fullmatch(parsed.main):
        options.refuse("cells", "The cells are the columns of the matrix.")
    return replace(parsed, options=options)


@declares(ParsedBy(partial(_parse, "esttab")))
def esttab(session: Session, call: Call) -> None:
    """A table of several models, on the screen or in a file for LaTeX, Word, Excel or the web.

    Without names it shows the fits that `eststo` stored, or else the current one. The extension of
    the file chooses its format: .tex, .rtf, .docx, .xlsx, .csv, .html or .md. The options below are
    the common ones, and docs/reference/tables.md lists all.

    Syntax:
        esttab [names] [using filename] [, b(fmt) se|t|z|p|ci|not cells() star(mark level ...)
            nostar wide label mtitles(titles) mgroups() keep() drop() order() coeflabels()
            indicate() refcat() eform unstack stats(names, fmt() labels()) r2 pr2 aic bic
            beta onecell transform() dmarker() title() addnotes() prehead() postfoot() replace
            append ...]
        esttab matrix(name [, fmt(formats) transpose]) [using filename] [, options]
    Options:
        b(fmt) -- The format of the coefficients: a %fmt, or a number of decimals.
        se; p; ci; not -- Show standard errors, p-values, confidence intervals or nothing below the
            coefficients. The default is the t or z statistic.
        star(mark level ...); nostar -- The stars, as in star(* .1 ** .05 *** .01). The default
            levels are .05, .01 and .001.
        wide -- Put those figures beside the coefficients.
        eform -- Show exp(b), such as odds ratios.
        keep(names); drop(names); order(names) -- Which coefficients to show, and in what order.
            Wildcards such as *.year work.
        indicate("text = names") -- In place of these coefficients, one row that says Yes or No.
        unstack -- Give each equation a column.
        label -- Use the labels of variables and values.
        coeflabels(name "text" ...); mtitles(titles); title(text); addnotes(texts) -- Your own texts
            for the rows, the models, the title and the notes.
        stats(names, fmt() labels()) -- The results of e() to show at the foot; by default N.
        r2; pr2; aic; bic -- Add R-squared, pseudo R-squared, the AIC or the BIC there.
        cells(list) -- Lay out the figures of each coefficient yourself, as in cells(b(star)
            se(par)).
        booktabs -- Use the rules of that LaTeX package.
        replace; append -- Overwrite the file, or add to it.
    Example:
        eststo: probit union educ
        eststo: probit union educ exper
        esttab, se pr2
        esttab using results.tex, se label booktabs replace
    """
    parsed = _parse("esttab", call.text)
    format = _given_format(parsed.options)
    if parsed.using and not format:
        suffix = session.path(parsed.using).suffix.lower()
        format = _FORMAT_OF.get(suffix) or office_format(session, suffix)
    _tabulate(session, parsed, parsed.options, format or "fixed")


@declares(ParsedBy(partial(_parse, "estout")))
def estout(session: Session, call: Call) -> None:
    """A table as `esttab` makes it, but bare: it has no stars, titles or notes unless you ask.

    It takes the options of `help esttab`.

    Syntax:
        estout [names] [using filename] [, cells() stats() style(tab|fixed|tex|html) legend
            esttab's options]
    Example:
        eststo: regress lwage educ
        estout, cells(b(star fmt(3)) se(par)) stats(N r2) legend
    """
    parsed = _parse("estout", call.text)
    format = _given_format(parsed.options)
    defaults = "estout cells(b) nonumbers nodepvars noobs nonotes constant equations()"
    if format or parsed.using:
        defaults += " nolines" + (" fragment" if format in ("tex", "html") else "")
    options = _with_defaults(parsed.options, defaults)
    _tabulate(session, parsed, options, format or ("tab" if parsed.using else "fixed"))


def _given_format(options: Options) -> str:
    style = options.keyword("style")
    return (options.one_of(f"{_FORMATS.lower()} smcl") or style).replace("smcl", "fixed")


def _with_defaults(options: Options, text: str) -> Options:
    """A default gives way to the same option, and to its opposite."""
    given = {name.removeprefix("no") for name in options}
    kept = [str(o) for o in typed_options(text) if o.name.removeprefix("no") not in given]
    return options.merged(parse_options(" ".join(kept), f"{_OPTIONS} estout"))


def _tabulate(session: Session, parsed: Parsed, options: Options, format: str) -> None:
    options = _without_overridden(session, options)
    if matrix := _MATRIX.fullmatch(parsed.main):
        models, cells = _matrix_as_model(session, matrix[1], matrix[2], parsed.options)
        options = _with_defaults(options.merged(cells), "nonumbers noobs")
    elif not (models := models_named(session, parsed.main or " ".join(gathered_names(session)))):
        raise StataError(301, "no estimation results are stored")
    layout = TableLayout(session, rescaled(session, models, options), options, format)
    deliver(session, layout.table(), parsed.using, options, format)
    skip_options(session, options, _LOOKS)
    session.r = returned(models, layout)


def _without_overridden(session: Session, options: Options) -> Options:
    """As in Stata, cells() and stats() switch their shorthands off."""
    for general, shorthands in (("cells", SHORTHANDS), ("stats", STATISTIC_SHORTHANDS)):
        given = [name for name in dict.fromkeys(option_names(shorthands)) if name in options]
        if general in options and given:
            session.out.line(f"note: {general}() overrides {', '.join(given)}")
            options = options.without(" ".join(given))
    return options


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
