"""Stata's colours, markers, patterns and sizes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pystatml.commands.graphs.given import Given
from pystatml.errors import invalid_syntax
from pystatml.output.figures.model import Colour, Style
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number


def _table(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


_COLOURS = _table("""
    black=000000 white=ffffff gray=808080 grey=808080 dimgray=e8e8e8 blue=0000ff red=ff0000
    green=008000 yellow=ffff00 orange=ff7f00 purple=800080 pink=ff0080 brown=9c8847 cyan=00ffff
    magenta=ff00ff lime=00ff00 gold=ffd200 navy=1a476f maroon=90353b forest_green=55752f
    dkorange=e37e00 teal=6e8e84 cranberry=c10534 lavender=938dd2 khaki=cac27e sienna=a0522d
    emidblue=7b92a8 emerald=2d6d66 erose=bfa19c bluishgray=d9e6eb ltblue=add8e6 eltblue=82c0e9
    ebblue=008bbc edkblue=3e647d eltgreen=97b6b0 dkgreen=006000 dknavy=1e2d53 midblue=0080ff
    midgreen=00b000 mint=00ff80 olive=5c4717 olive_teal=c0dcc0 orange_red=ff4500 sand=d9c263
    sandb=ffe474 stone=d7d29e ltkhaki=e5daa5 eggshell=fffbf0 ltbluishgray=eaf2f3 ebg=c6d3df
    stblue=1a85ff stred=d41159 stgreen=00bf7f styellow=ffd400 stc1=1a85ff stc2=d41159
    stc3=00bf7f stc4=ffd400 stc5=4f2c99 stc6=ff6333 stc7=4db7ff stc8=7c0015 bg=ffffff fg=000000
""") | {f"gs{level}": f"{min(16 * level, 255):02x}" * 3 for level in range(17)}
_COLOUR = re.compile(r"([^*%]*)((?:[*%]\s*(?:\d+\.?\d*|\.\d+)\s*)*)")
_RGB = re.compile(r"\d+\s+\d+\s+\d+")
_SHAPES = _table("o=o d=D t=^ s=s x=x v=v a=^ +=+ p=. |=| i=")
_SHAPE_NAMES = _table("""
    circle=O diamond=D triangle=T square=S plus=+ smplus=+ lgx=X smx=x point=p none=i pipe=|
    smcircle=o smdiamond=d smtriangle=t smsquare=s arrow=A arrowf=A smv=v
""")
_PATTERNS = _table("""
    solid=- l=- dash=-- -=-- _=-- dot=: .=: dash_dot=-. -.=-. _.=-. shortdash=-- longdash=--
    shortdash_dot=-. longdash_dot=-. vshortdash=: tight_dot=: blank=none
""")
_STEPS = _table("l=default direct=default J=steps-post stairstep=steps-post stepstair=steps-pre")
# In points.
_WIDTHS = _table("""
    none=0 vvvthin=.1 vvthin=.2 vthin=.4 thin=.8 medthin=1.1 medium=1.4 medthick=2 thick=3
    vthick=4.5 vvthick=7 vvvthick=11
""")
_MARKER_SIZES = _table("""
    zero=.01 vtiny=1.2 tiny=1.8 vsmall=2.6 small=3.6 medsmall=4.5 medium=5.5 medlarge=6.5 large=8
    vlarge=10 huge=13 vhuge=17 ehuge=22
""")
_TEXT_SIZES = _table("""
    zero=1 minuscule=2 half_tiny=3 tiny=5 vsmall=7 small=8.5 medsmall=10 medium=11 medlarge=12.5
    large=14 vlarge=17 huge=21 vhuge=28
""")
# Stata's bare sizes are percents of the graph's height.
_POINTS_IN = {"": 3.24, "rs": 3.24, "pt": 1.0, "in": 72.0, "cm": 28.35}
_COMPASS = _table("n=12 ne=1 e=3 se=5 s=6 sw=7 w=9 nw=11 c=0")


def _chosen(table: Mapping[str, str], word: str) -> str:
    if word not in table:
        raise invalid_syntax()
    return table[word]


def colour(word: str) -> Colour:
    found = _COLOUR.fullmatch(word.replace('"', "").strip())
    if not found:
        raise invalid_syntax()
    name, changes = found[1].strip(), dict(re.findall(r"([*%])\s*([\d.]+)", found[2]))
    if name == "none":
        return Colour(opacity=0)
    if _RGB.fullmatch(name):
        name = "#" + "".join(f"{min(int(part), 255):02x}" for part in name.split())
    elif name and not re.fullmatch(r"#[0-9a-fA-F]{6}", name):
        name = "#" + _chosen(_COLOURS, name)
    opacity = min(float(changes["%"]) / 100, 1) if "%" in changes else None
    return Colour(name, opacity, float(changes.get("*", 1)))


def _size(names: Mapping[str, str], usual: float, word: str) -> float:
    found = re.fullmatch(r"(\*?)\s*(\d+\.?\d*|\.\d+)(rs|pt|in|cm|)", word)
    if not found:
        return float(_chosen(names, word))
    return min(float(found[2]) * (usual if found[1] else _POINTS_IN[found[3]]), 200)


text_size = partial(_size, _TEXT_SIZES, 10)


def clock(word: str) -> int:
    hour = to_number(_COMPASS.get(re.sub(r"orth|outh|ast|est|enter", "", word), word))
    if hour is None or hour not in range(13):
        raise invalid_syntax()
    return int(hour)


def _marker(word: str) -> dict[str, Any]:
    name = word.removesuffix("_hollow")
    code = _SHAPE_NAMES.get(name, name)
    is_hollow = name != word or code[1:] == "h"
    return {"marker": _chosen(_SHAPES, code.removesuffix("h").lower()), "is_hollow": is_hollow}


def _sets(fields: str, convert: Callable[[str], object]) -> Callable[[str], dict[str, Any]]:
    return lambda word: dict.fromkeys(fields.split(), convert(word))


#: The general options come first, so that the particular ones win.
_OPTIONS = {
    "COLor BColor AColor": _sets("line fill marker_line marker_fill", colour),
    "LColor CLColor BLColor ALColor": _sets("line", colour),
    "FColor BFColor AFColor": _sets("fill", colour),
    "MColor": _sets("marker_line marker_fill", colour),
    "MFColor": _sets("marker_fill", colour),
    "MLColor": _sets("marker_line", colour),
    "MLABColor": _sets("text", colour),
    "LPattern CLPattern BLPattern ALPattern": _sets("pattern", partial(_chosen, _PATTERNS)),
    "LWidth CLWidth BLWidth ALWidth": _sets("line_width", partial(_size, _WIDTHS, 1.4)),
    "Msymbol Symbol": _marker,
    "MSIZe": _sets("marker_size", partial(_size, _MARKER_SIZES, 5.5)),
    "MLABPosition": _sets("text_position", clock),
    "MLABSize": _sets("text_size", text_size),
}


def styled(given: Given, number: int = 0, style: Style | None = None) -> Style:
    """The style of a plot's series of this number, from 0: `lcolor(red blue)` has two."""
    style = style or Style()
    for patterns, changes in _OPTIONS.items():
        if word := element(given.last(patterns), number):
            with given.or_skipped(f"{patterns.split()[0].lower()}({word})"):
                style = replace(style, **changes(word))
    return style


def element(text: str, number: int) -> str:
    """Of a list of styles, in which `.` is the default, `=` repeats one and `..` repeats on."""
    words = [text] if _RGB.match(text) else scan.words(text)
    chosen = ""
    for word in words[: number + 1]:
        if word in ("..", "..."):
            return chosen
        chosen = chosen if word == "=" else "" if word == "." else scan.unquote(word)
    return chosen if number < len(words) else ""


def connection(kind: str, word: str, style: Style) -> tuple[str, Style]:
    """The kind of layer and its style under connect(word)."""
    if word in ("i", "none"):
        return "scatter", replace(style, marker="") if kind == "line" else style
    steps = _STEPS.get(word)
    if steps is None:
        raise invalid_syntax(f"connect({word}) is not supported.")
    return "connected" if kind == "scatter" else kind, replace(style, steps=steps)
