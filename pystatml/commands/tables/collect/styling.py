"""collect style, collect stars and collect composite."""

from __future__ import annotations

from dataclasses import replace

from pystatml.commands.tables.collect import saving
from pystatml.commands.tables.collect.cell_styles import (
    CELL_OPTIONS,
    STAR_OPTIONS,
    set_stars,
    style_cells,
)
from pystatml.commands.tables.collect.parsing import Subcommand, parse_terms
from pystatml.commands.tables.skipping import note_skipped, skip_options
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.collections.collection import Collection
from pystatml.output.collections.style import Composite, HeaderRule, StarStyle, Style
from pystatml.output.collections.tags import Choice
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options

_HEADING_LOOKS = (
    "ATDELimiter() BARDELimiter() NODELimiter POSition() length() wrap() wrapon() TRUNCate() "
    "ABbreviate NOABbreviate span nospan width()"
)
_HEADING_OPTIONS = (
    f"DELimiter() BINDer() NOBINDer dups({{repeat|first|center}}) {_HEADING_LOOKS} "
    "[binder|nobinder] [spacer|nospacer] [indent|noindent]"
)
COMPOSITE_OPTIONS = "DELimiter() trim notrim replace override nooverride"


def _cell(session: Session, collection: Collection, text: str, options: Options) -> None:
    style_cells(session, collection.style, parse_terms(text), options)


def _header(session: Session, collection: Collection, text: str, options: Options) -> None:
    choices: list[Choice | None] = [choice for term in parse_terms(text) for choice in term]
    for part in filter(options.__contains__, ("title", "level")):
        rules = (HeaderRule(choice, part, options.keyword(part)) for choice in choices or [None])
        collection.style.headers += rules
    skip_options(session, options, "fvlevels()")


def _headings(session: Session, style: Style, options: Options) -> None:
    if "delimiter" in options:
        style.delimiter = options.text("delimiter")
    if binding := options.one_of("binder nobinder"):
        style.binder = options.text("binder") if binding == "binder" else None
    skip_options(session, options, _HEADING_LOOKS)


def _row(session: Session, collection: Collection, text: str, options: Options) -> None:
    style = collection.style
    style.is_stacked = abbreviations.choose(text, "stack split", "row style") == "stack"
    style.row_duplicates = options.keyword("dups", style.row_duplicates)
    if spacing := options.one_of("spacer nospacer"):
        style.has_spacer = spacing == "spacer"
    if indenting := options.one_of("indent noindent"):
        style.is_indented = indenting == "indent"
    _headings(session, style, options)


def _column(session: Session, collection: Collection, text: str, options: Options) -> None:
    style = collection.style
    style.column_duplicates = options.keyword("dups", style.column_duplicates)
    style.extra_space = options.integer("extraspace", style.extra_space)
    _headings(session, style, options)


def _autolevels(session: Session, collection: Collection, text: str, options: Options) -> None:
    if not text:
        raise invalid_syntax("Name a dimension, and then its levels.")
    dimension, *levels = scan.list_items(text)
    if "clear" in options:
        collection.style.autolevels.pop(dimension, None)
    collection.style.add_autolevels(dimension, levels)


def _hide(style: Style, kind: str, is_hidden: bool) -> None:
    style.hidden = [other for other in style.hidden if other != kind]
    if is_hidden:
        style.hidden.append(kind)


def _showbase(session: Session, collection: Collection, text: str, options: Options) -> None:
    shown = abbreviations.choose(text, "off factor all on", "showbase")
    _hide(collection.style, "base", shown == "off")
    _hide(collection.style, "interaction base", shown != "all")


def _switch(kind: str) -> Subcommand:
    def act(session: Session, collection: Collection, text: str, options: Options) -> None:
        _hide(collection.style, kind, abbreviations.choose(text, "on off", "setting") == "off")

    return Subcommand(act)


def _constant(session: Session, collection: Collection, text: str, options: Options) -> None:
    collection.style.is_constant_first = (
        abbreviations.choose(text, "first last", "_cons") == "first"
    )


def _tex(session: Session, collection: Collection, text: str, options: Options) -> None:
    if frame := options.one_of("begintable nobegintable"):
        collection.style.is_float = frame == "begintable"
    skip_options(session, options, "nocentering")


def _skipped(name: str) -> Subcommand:
    def act(session: Session, collection: Collection, text: str, options: Options) -> None:
        note_skipped(session, f"collect style {name}")

    return Subcommand(act, "*")


def _clear(session: Session, collection: Collection, text: str, options: Options) -> None:
    collection.style = Style()


def use_style(session: Session, collection: Collection, text: str, options: Options) -> None:
    """Its rules come after those in force, unless it replaces them. A layout that is in force
    gives way to the file's only if an option says so."""
    old, new = collection.style, saving.read_style(session, text)
    takes_layout = not old.layout.dimensions or {"replace", "override", "layout"} & set(options)
    if "replace" not in options:
        new = replace(
            new,
            cells=old.cells + new.cells,
            headers=old.headers + new.headers,
            stars=new.stars if new.stars.levels else old.stars,
        )
    collection.style = replace(
        new,
        layout=new.layout if takes_layout and new.layout.dimensions else old.layout,
        autolevels=old.autolevels | new.autolevels,
        composites=old.composites | new.composites,
    )


def _stars(session: Session, collection: Collection, text: str, options: Options) -> None:
    if text == "clear":
        collection.style.stars = StarStyle()
        return
    set_stars(collection.style, text, options)
    collection.style.stars.is_shown = True


def define_composite(style: Style, text: str, options: Options) -> None:
    name, listed = scan.partition(text, "=")
    if not name.isidentifier() or not listed or name in listed.split():
        raise invalid_syntax("Write a new name, an equals sign and the results that it shows.")
    if name in style.composites and "replace" not in options:
        raise StataError(110, f"composite result {name} already defined", "Add the option replace.")
    style.composites[name] = Composite(listed.split(), options.text("delimiter", '" "'))


def _define(session: Session, collection: Collection, text: str, options: Options) -> None:
    define_composite(collection.style, text, options)


def _drop(session: Session, collection: Collection, text: str, options: Options) -> None:
    if collection.style.composites.pop(text, None) is None:
        raise StataError(111, f"composite result {text} not found")


STARS = Subcommand(_stars, STAR_OPTIONS)
COMPOSITE = {"DEFine": Subcommand(_define, COMPOSITE_OPTIONS), "drop": Subcommand(_drop)}
STYLE = {
    "cell": Subcommand(_cell, f"{CELL_OPTIONS} warn nowarn"),
    "HEADer": Subcommand(
        _header, "title({name|label|hide}) LEVel({value|label|hide}) fvlevels() warn nowarn"
    ),
    "row": Subcommand(_row, f"spacer nospacer indent noindent {_HEADING_OPTIONS}"),
    "COLumn": Subcommand(_column, f"EXTRAspace(integer:0..80) {_HEADING_OPTIONS}"),
    "AUTOlevels": Subcommand(_autolevels, "clear"),
    "showbase": Subcommand(_showbase),
    "SHOWOMITted": _switch("omitted"),
    "showempty": _switch("empty"),
    "_cons": Subcommand(_constant),
    "tex": Subcommand(
        _tex, "begintable nobegintable centering nocentering [begintable|nobegintable]"
    ),
    "clear": Subcommand(_clear),
    "use": Subcommand(use_style, "replace override layout warn nowarn"),
    "save": Subcommand(saving.save_style, "replace"),
    **{name: _skipped(name) for name in ("table", "title", "notes", "html", "putdocx", "putpdf")},
}
