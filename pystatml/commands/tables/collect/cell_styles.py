"""The options that style cells and set stars, wherever they are given."""

from __future__ import annotations

import re

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.tables.skipping import note_skipped, skip_options
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.output.collections.style import CellRule, StarStyle, Style
from pystatml.output.collections.tags import Choice, Term
from pystatml.output.formats import formatted
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_LOOKS = "VALign() margin(...) SHADing() smcl() CRIDELimiter() empty()"
_FONT_LOOKS = "size() color() variant() STRikeout NOSTRikeout UNDERline UNDERline() NOUNDERline"
CELL_OPTIONS = (
    "NFORmat() SFORmat() CIDELimiter() HALign({left|center|right}) BORder BORder(...) font() "
    f"MINimum() MAXimum() {_LOOKS}"
)
#: Those of table and dtable, which name the results that they apply to.
FORMAT_OPTIONS = "NFORmat(...) SFORmat(...) CIDELimiter()"
STAR_OPTIONS = (
    "attach() result() DIMension NODIMension SHOWNote NOSHOWNote INCreasing DECreasing PVname() "
    "DELimiter() NFORmat() PREfix() SUFfix() clear [shownote|noshownote] [increasing|decreasing]"
)
_SIDES = "left right top bottom"


def style_cells(session: Session, style: Style, cells: list[Term], options: Options) -> None:
    properties = _borders(session, options) | _limits(options) | _font(session, options.raw("font"))
    if "halign" in options:
        properties["halign"] = options.keyword("halign")
    if "cidelimiter" in options:
        properties["cidelimiter"] = options.text("cidelimiter")
    if "sformat" in options:
        properties["sformat"] = _string_format(options.text("sformat"))
    if "nformat" in options:
        _set_number_format(style, cells, *text_and_flag(options.raw("nformat")))
    style.set_cells(cells, **properties)
    skip_options(session, options, _LOOKS)


def text_and_flag(text: str) -> tuple[str, bool]:
    """From nformat(%9,2f [, basestyle]), whose format may hold a comma."""
    found = re.fullmatch(r"(.*?)(,\s*base(?:style)?)?", text, re.DOTALL)
    assert found is not None
    return found[1].strip(), bool(found[2])


def _set_number_format(style: Style, cells: list[Term], format: str, is_base: bool) -> None:
    """A base format gives way to those that single out some cells."""
    formatted(1.0, format := scan.unquote(format))
    general = (
        place + 1
        for place, rule in enumerate(style.cells)
        if "nformat" in rule.properties and not any(c.levels for term in rule.cells for c in term)
    )
    place = max(general, default=0) if is_base else len(style.cells)
    style.cells.insert(place, CellRule(cells, {"nformat": format}))


def _string_format(text: str) -> str:
    if "%s" not in text.replace("%%", ""):
        raise invalid_option("sformat", "It needs %s where the number stands, as in (%s).")
    return text


def _borders(session: Session, options: Options) -> dict[str, str]:
    properties: dict[str, str] = {}
    for text in options.every("border"):
        listed, more = text_and_options(text, "PATtern() Width() COLor()")
        sides = [abbreviations.choose(word, f"{_SIDES} all", "border") for word in listed.split()]
        skip_options(session, more, "width() color()")
        state = "off" if more.text("pattern") in ("nil", "none") else "on"
        properties |= dict.fromkeys(_SIDES.split() if "all" in sides or not sides else sides, state)
    return properties


def _limits(options: Options) -> dict[str, str]:
    properties: dict[str, str] = {}
    for name in filter(options.__contains__, ("minimum", "maximum")):
        text, more = text_and_options(options.raw(name), "LABel()")
        if (limit := to_number(text)) is None:
            raise invalid_option(name, "It takes a number.")
        properties |= {name: repr(limit), f"{name}_label": more.text("label")}
    return properties


def _font(session: Session, text: str) -> dict[str, str]:
    family, options = text_and_options(text, f"bold nobold ITalic NOITalic {_FONT_LOOKS}")
    if family:
        note_skipped(session, "the family in font()")
    skip_options(session, options, _FONT_LOOKS)
    return {
        name.removeprefix("no"): "off" if name.startswith("no") else "on"
        for name in ("bold", "nobold", "italic", "noitalic")
        if name in options
    }


def format_results(style: Style, options: Options) -> None:
    """From nformat(%fmt [results]) and sformat(text [results])."""
    for text in options.every("nformat"):
        text, is_base = text_and_flag(text)
        format, *results = text.split() or [""]
        _set_number_format(style, [(Choice("result", tuple(results)),)], format, is_base)
    for text in options.every("sformat"):
        format, *results = scan.words(text, brackets=True) or [""]
        style.set_results(" ".join(results), sformat=_string_format(scan.unquote(format)))
    if "cidelimiter" in options:
        style.set_results("", cidelimiter=options.text("cidelimiter"))


def set_stars(style: Style, text: str, options: Options) -> None:
    """From: [results] [level mark ...] [mark above them all]. What is not given stays."""
    stars = StarStyle() if "clear" in options else style.stars
    words, sources = scan.list_words(text), []
    while words and words[0].isidentifier():
        sources.append(words.pop(0))
    if words:
        stars.levels = _star_levels(words)
        stars.otherwise = scan.unquote(words[-1]) if len(words) % 2 else ""
    stars.sources = sources or stars.sources or ["_r_p"]
    stars.attached_to = options.text("attach").split() or stars.attached_to
    if note := options.one_of("shownote noshownote"):
        stars.has_note = note == "shownote"
    if order := options.one_of("increasing decreasing"):
        stars.is_increasing = order == "increasing"
    stars.result = options.text("result", stars.result)
    stars.p_name = options.text("pvname", stars.p_name)
    stars.prefix = options.text("prefix", stars.prefix)
    stars.suffix = options.text("suffix", stars.suffix)
    if "delimiter" in options:
        stars.delimiter = options.text("delimiter").rstrip() + " "
    formatted(1.0, format := options.text("nformat", stars.nformat))
    stars.nformat, style.stars = format, stars


def _star_levels(words: list[str]) -> list[tuple[float, str]]:
    if len(words) < 2:
        raise invalid_syntax('Write levels with their marks, as in 0.01 "**" 0.05 "*".')
    levels = []
    for word, mark in zip(words[::2], words[1::2], strict=False):
        if (level := to_number(word)) is None or not 0 < level <= 1:
            raise StataError(198, f"{word} is not a significance level", "It lies in (0, 1].")
        levels.append((level, scan.unquote(mark)))
    return sorted(levels)
