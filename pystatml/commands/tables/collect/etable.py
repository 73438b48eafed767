"""etable: a table of estimation results, as a collection."""

from __future__ import annotations

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.fits import ACTIVE, Model, models_named, text_and_options
from pystatml.commands.tables.collect import making
from pystatml.commands.tables.collect.cell_styles import (
    CELL_OPTIONS,
    STAR_OPTIONS,
    set_stars,
    style_cells,
)
from pystatml.commands.tables.collect.gathering import (
    COEFFICIENT_RESULTS,
    Gatherer,
    Wanted,
    evaluated,
)
from pystatml.commands.tables.collect.labels import variable_label
from pystatml.commands.tables.collect.managing import recoding, retag
from pystatml.commands.tables.collect.parsing import pairs_around_equals
from pystatml.commands.tables.skipping import skip_options
from pystatml.data.terms import parts_of
from pystatml.errors import StataError, invalid_option
from pystatml.inference.estimates import Estimates, Results
from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.style import Layout
from pystatml.output.collections.tags import HIDDEN, Choice, crossed, dimension_of, is_named
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_LOOKS = "CENter NOCENter"
_GRAMMAR = Grammar(
    "",
    "ESTimates() MARGins replay append COLumn({DEPvar|DVLabel|ESTimates|TItle|COMmand|INDex}) "
    "keep() EQuations() EQRECode() CSTat(...) MSTat(...) STARs() SHOWSTars NOSHOWSTars "
    "SHOWSTARSNote NOSHOWSTARSNote showeq noshoweq FVLABel NOFVLABel VARLABel NOVARLABel "
    f"{_LOOKS} {making.MAKING_OPTIONS} "
    "[estimates|margins|replay] "
    "[showeq|noshoweq] [fvlabel|nofvlabel] [varlabel|novarlabel] "
    "[showstars|noshowstars] [showstarsnote|noshowstarsnote]",
)
_STATISTIC_OPTIONS = f"LABel() hide {CELL_OPTIONS}"
_Statistics = list[tuple[Wanted, Options]]


def _parse(text: str) -> tuple[Options, _Statistics, _Statistics]:
    options = _GRAMMAR.parse(text).options
    cstats, mstats = (_statistics(options, name) for name in ("cstat", "mstat"))
    for wanted, _ in cstats:
        if wanted.names[0] not in COEFFICIENT_RESULTS.split():
            raise invalid_option("cstat", f"It takes one of {COEFFICIENT_RESULTS}.")
    text_and_options(options.raw("stars"), STAR_OPTIONS)
    return options, cstats, mstats


def _statistics(options: Options, option: str) -> _Statistics:
    found = []
    for text in options.every(option):
        main, more = text_and_options(text, _STATISTIC_OPTIONS)
        name, expression = scan.partition(main, "=")
        wanted = Wanted.parse(f"{name}=({expression})" if expression else name)
        if len(wanted.names) != 1:
            raise invalid_option(option, f"It takes one result; repeat {option}() for more.")
        found.append((wanted, more))
    return found


@declares(ParsedBy(_parse))
def etable(session: Session, call: Call) -> None:
    """A table of the current or of stored estimates, which collect can restyle and export.

    Syntax:
        etable [, estimates(names) margins replay append
            column(depvar|dvlabel|estimates|title|command|index) keep(names) equations(names)
            eqrecode(old=new ...) cstat(_r_name [, formats]) ... mstat(name[=exp] [, label()
            formats]) ... showstars showstarsnote stars(# "mark" ...) showeq nofvlabel novarlabel
            title(text) note(text) ... name(collection) replace export(filename [, replace])]
    Options:
        estimates(names) -- The stored fits to show, one in each column. The default is the current
            fit.
        margins -- Show the results of the last margins.
        append; replay -- Add the current fit to the last table, or show that table again.
        column(kind) -- What heads the columns; by default the dependent variable.
        keep(names); equations(names) -- Show only these coefficients, or these equations.
        cstat(_r_name) -- A statistic of each coefficient, such as _r_b, _r_se, _r_p or _r_ci.
            Repeat the option for more. The default is the coefficient and its standard error.
        mstat(name) -- A statistic of the fit, such as N, ll, r2_p or aic. Repeat the option for
            more. The default is N.
        showstars; showstarsnote -- Mark significance, and explain the marks. By default ** is 0.01
            and * is 0.05.
        stars(# "mark" ...) -- Other levels and marks.
        showeq -- Show the names of the equations.
        export(filename) -- Also write the table to a .docx, .xlsx, .tex, .html, .md or .txt file.
    Example:
        probit union educ i.married
        etable, showstars showstarsnote mstat(N) mstat(r2_p)
    """
    options, cstats, mstats = _parse(call.text)
    collection = making.begin(session, "ETable", options)
    expressions = {name: text for each, _ in mstats for name, text in each.expressions.items()}
    if "margins" in options:
        _add_margins(session, collection, expressions)
    elif "replay" not in options:
        for model in models_named(session, options.raw("estimates")):
            _add_model(session, collection, model, expressions)
    if "eqrecode" in options:
        retag(collection, recoding("coleq", pairs_around_equals(options.raw("eqrecode"))))
    _lay_out(collection, cstats, mstats, options)
    making.apply_style(session, collection, options)
    for wanted, more in (*cstats, *mstats):
        _style_statistic(session, collection, wanted.names[0], more)
    _choose_rows(collection, options)
    _style_headings(collection, options)
    _style_stars(collection, options)
    skip_options(session, options, _LOOKS)
    making.finish(session, collection, options)


def _gatherer(session: Session, collection: Collection, name: str, e: Estimates) -> Gatherer:
    """Each way to head a model's column is a dimension, whose level is the model's number."""
    number, depvar = collection.next_command(), e.macro("depvar").partition(" ")[0]
    titles = {
        "depvar": depvar, "dvlabel": variable_label(session.data, depvar) or depvar,
        "estimates": "Active" if name == ACTIVE else name, "command": e.macro("cmd"),
        "title": e.details.title or e.macro("title"),
    }  # fmt: skip
    for kind, title in titles.items():
        collection.labels.suggest(f"etable_{kind}", number, title)
        collection.style.set_header(f"etable_{kind}", "title", "hide")
    tags = dict.fromkeys(["cmdset", *(f"etable_{kind}" for kind in titles)], number)
    return Gatherer(session, collection, tags)


def _add_model(
    session: Session, collection: Collection, model: Model, expressions: dict[str, str]
) -> None:
    name, e = model
    e.matrix("b")
    active, session.e = session.e, e
    try:
        more: Results = {key: x for key in ("aic", "bic") if (x := alignment.statistic(e, key))}
        more |= evaluated(session, expressions)
    finally:
        session.e = active
    _add_with_equation(collection, _gatherer(session, collection, name, e).fit(e, more))


def _add_margins(session: Session, collection: Collection, expressions: dict[str, str]) -> None:
    if session.r.get("cmd") != "margins":
        raise StataError(301, "margins results not found", "Run margins just before etable.")
    gatherer = _gatherer(session, collection, ACTIVE, session.e)
    _add_with_equation(collection, gatherer.returned(evaluated(session, expressions)))


def _add_with_equation(collection: Collection, items: list[Item]) -> None:
    """The layout finds a coefficient by its equation, so each needs one."""
    collection.items += (
        item._replace(tags={"coleq": HIDDEN, **item.tags}) if "colname" in item.tags else item
        for item in items
    )


def _lay_out(
    collection: Collection, cstats: _Statistics, mstats: _Statistics, options: Options
) -> None:
    """What the options do not name stays as it was."""
    style = collection.style
    old = style.layout if len(style.layout.rows) == 2 else None
    results = [old.rows[0][-1], old.rows[1][-1]] if old else _USUAL_RESULTS.copy()
    for place, listed in enumerate((cstats, mstats)):
        if listed:
            results[place] = Choice(
                "result", tuple(w.names[0] for w, o in listed if "hide" not in o) or (HIDDEN,)
            )
    kind = options.keyword("column", "depvar")
    columns = [crossed("cmdset" if kind == "index" else f"etable_{kind}", "stars")]
    rows = [(*crossed("coleq", "colname"), results[0]), (results[1],)]
    style.layout = Layout(rows, old.columns if old and "column" not in options else columns)
    if not old:
        style.set_header("result", "level", "hide", *COEFFICIENT_RESULTS.split())


_USUAL_RESULTS = [Choice("result", ("_r_b", "_r_se")), Choice("result", ("N",))]


def _style_statistic(session: Session, collection: Collection, name: str, options: Options) -> None:
    style_cells(session, collection.style, [(Choice("result", (name,)),)], options)
    if "label" in options:
        collection.labels.set("result", name, options.text("label"))
        collection.style.set_header("result", "level", "label", name)


def _choose_rows(collection: Collection, options: Options) -> None:
    known = collection.levels()
    for option, dimension, what in (
        ("keep", "colname", "coefficient"),
        ("equations", "coleq", "equation"),
    ):
        for word in (words := scan.list_items(options.raw(option))):
            if not any(is_named(dimension, level, word) for level in known.get(dimension, ())):
                raise StataError(111, f"{what} {word} not found")
        if words:
            collection.style.autolevels[dimension] = words


def _style_headings(collection: Collection, options: Options) -> None:
    style = collection.style
    if given := options.one_of("showeq noshoweq"):
        style.set_header("coleq", "level", "label" if given == "showeq" else "hide")
    names = collection.levels().get("colname", [])
    factors = {dimension_of(p.name) for n in names for p in parts_of(n) if p.level is not None}
    if given := options.one_of("fvlabel nofvlabel"):
        for factor in factors:
            style.set_header(factor, "level", "label" if given == "fvlabel" else "value")
    if options.one_of("varlabel novarlabel") == "novarlabel":
        collection.labels.levels["colname"] = {"_cons": "Intercept"}
        for factor in factors:
            style.set_header(factor, "title", "name")


def _style_stars(collection: Collection, options: Options) -> None:
    if "stars" in options:
        set_stars(collection.style, *text_and_options(options.raw("stars"), STAR_OPTIONS))
    stars = collection.style.stars
    stars.attached_to = stars.attached_to or ["_r_b"]
    if given := options.one_of("showstars noshowstars"):
        stars.is_shown = given == "showstars"
    if given := options.one_of("showstarsnote noshowstarsnote"):
        stars.has_note = given == "showstarsnote"
