"""The options that all graphs share: titles, axes, reference lines, text and the legend."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.styles import clock, colour, styled, text_size
from pystatml.commands.graphs.texts import label_text, text_of
from pystatml.errors import invalid_syntax
from pystatml.output.figures.model import (
    INCHES,
    Axis,
    Chart,
    Colour,
    Legend,
    Remark,
    Rule,
    Style,
    Titles,
)
from pystatml.output.formats import formatted
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist, to_number

_ANGLES = {"h": 0.0, "v": 90.0, "rv": 270.0, "forty_five": 45.0}
_SECOND = re.compile(r"\bax(?:is?)?\(\s*2\s*\)")


def decorated(chart: Chart, given: Given) -> Chart:
    """The chart with the user's choices in place of the command's."""
    return replace(
        chart,
        x=_axis(chart.x, given, "X"),
        y=_axis(chart.y, given, "Y"),
        second_y=_axis(chart.second_y, given, "Y", is_second=True),
        titles=titled(chart.titles, given),
        legend=legend_of(chart, given),
        remarks=[*chart.remarks, *_remarks(given)],
        inches=inches_of(given),
    )


def titled(titles: Titles, given: Given) -> Titles:
    patterns = "TItle", "SUBtitle", "note", "CAPtion"
    return Titles(
        *(_title(given, p, given.every(p), old) for p, old in zip(patterns, titles, strict=True))
    )


def _title(given: Given, pattern: str, arguments: list[str], title: str) -> str:
    for argument in arguments:
        text, suboptions = scan.partition(argument, ",")
        with given.looks(pattern.lower(), [suboptions]) as inner:
            inner.every("AXis")
        title = text_of(text) if text or suboptions is None else title
    return title


def inches_of(given: Given) -> tuple[float, float] | None:
    width, height = given.look("XSIZe", _inches), given.look("YSIZe", _inches)
    if not (width or height):
        return None
    width, height = width or INCHES[0], height or INCHES[1]
    # Stata's text grows with the graph, so only the shape matters to the look.
    factor = math.sqrt(INCHES[0] * INCHES[1] / (width * height))
    return width * factor, height * factor


def _inches(text: str) -> float:
    value = to_number(text.removesuffix("in"))
    if value is None or not 1 <= value <= 100:
        raise invalid_syntax()
    return value


def _axis(axis: Axis, given: Given, side: str, is_second: bool = False) -> Axis:
    def arguments(pattern: str) -> list[str]:
        texts = given.every(f"X{pattern} T{pattern}" if side == "X" else f"Y{pattern}")
        if side == "X":
            given.skipped += [f"x{pattern.lower()}(axis(2))" for t in texts if _SECOND.search(t)]
        return [text for text in texts if bool(_SECOND.search(text)) == is_second]

    name, value_labels = side.lower(), axis.names
    title = _title(given, f"{side}title", arguments("TItle"), axis.title)
    axis = replace(axis, title=title, names={})
    for text in arguments("LAbel"):
        rule, suboptions = scan.partition(text, ",")
        with given.looks(f"{name}label", [suboptions]) as inner:
            axis = labelled(axis, inner)
            axis = replace(axis, names=value_labels) if inner.has("VALuelabels") else axis
            with given.or_skipped(f"{name}label({rule})"):
                axis = _ticked(axis, rule, inner.has("add"))
    with given.looks(f"{name}scale", arguments("SCale")) as inner:
        axis = _scaled(axis, inner)
    for text in arguments("LIne"):
        values, suboptions = scan.partition(text, ",")
        with (
            given.looks(f"{name}line", [suboptions]) as inner,
            given.or_skipped(f"{name}line({values})"),
        ):
            inner.every("AXis")
            rules = [Rule(value, styled(inner)) for value in _numbers(values)]
            axis = replace(axis, rules=[*axis.rules, *rules])
    return axis


def _numbers(text: str) -> list[float]:
    values = parse_numlist(text) if text.strip() else []
    if not all(map(math.isfinite, values)):
        raise invalid_syntax()
    return values


def _changed(settings: Any, **changes: object) -> Any:
    """With those of the changes that were asked for."""
    return replace(settings, **{name: new for name, new in changes.items() if new is not None})


def _switch(given: Given, on: str, off: str) -> bool | None:
    chosen = given.which(f"{on} {off}")
    return chosen == on.lower() if chosen else None


def labelled(axis: Axis, given: Given) -> Axis:
    """Under the suboptions of xlabel() and its like."""
    given.every("AXis")
    return _changed(
        axis,
        angle=given.look("ANGle", _angle),
        format=given.look("Format", number_format),
        label_size=given.look("LABSize", text_size),
        has_grid=_switch(given, "GRID", "NOGRID"),
        has_labels=_switch(given, "LABels", "NOLABels"),
    )


def number_format(text: str) -> str:
    formatted(1.0, scan.unquote(text))
    return scan.unquote(text)


def _angle(text: str) -> float:
    named = (angle for start, angle in _ANGLES.items() if text.startswith(start))
    angle = next(named, to_number(text))
    if angle is None or not math.isfinite(angle):
        raise invalid_syntax()
    return angle


def _ticked(axis: Axis, rule: str, adds: bool) -> Axis:
    if not rule:
        return axis
    if re.fullmatch(r"#[1-9]\d?", rule):
        return replace(axis, ticks=None, tick_count=int(rule[1:]))
    if adds and axis.ticks is None:
        raise invalid_syntax()
    before = axis.ticks or {}
    ticks, waiting = dict(before) if adds else {}, ""
    for word in (
        [] if rule == "none" else [*scan.list_words(re.sub(r'^(\S*\d)"', r'\1 "', rule)), None]
    ):
        if word is not None and not scan.starts_quote(word):
            waiting += f" {word}"
            continue
        values, waiting = _numbers(waiting), ""
        ticks |= {value: before.get(value) for value in values}
        if word is not None and values:
            ticks[values[-1]] = label_text(word)
    return replace(axis, ticks=ticks)


def _scaled(axis: Axis, given: Given) -> Axis:
    given.every("AXis")
    reached = given.look("Range", lambda text: _numbers(re.sub(r"(?<!\S)\.(?!\S)", "", text)))
    return _changed(
        axis,
        includes=[*axis.includes, *(reached or [])],
        is_log=_switch(given, "log", "nolog"),
        is_reversed=not axis.is_reversed if given.has("REVerse") else None,
        is_hidden=_switch(given, "off", "on"),
    )


def _remarks(given: Given) -> list[Remark]:
    remarks = []
    for argument in given.every("TEXT"):
        text, suboptions = scan.partition(argument, ",")
        with given.looks("text", [suboptions]) as inner, given.or_skipped("text()"):
            style = Style(
                text=inner.look("Color", colour) or Colour(),
                text_position=inner.look("PLACEment", clock) or 0,
                text_size=inner.look("SIze", text_size),
            )
            found = list(re.finditer(r"([^\s\0]+)\s+([^\s\0]+)\s*(\0[\0\s]*)", scan.outline(text)))
            if not found:
                raise invalid_syntax()
            for each in found:
                y, x = _numbers(f"{each[1]} {each[2]}")[:2]
                remarks.append(Remark(x, y, text_of(text[each.start(3) : each.end()]), style))
    return remarks


def legend_of(chart: Chart, given: Given) -> Legend:
    with given.looks("legend", given.every("LEGend")) as inner:
        ring = inner.last("ring")
        legend: Legend = _changed(
            chart.legend,
            is_shown=_switch(inner, "on", "off"),
            position=inner.look("POSition BPLACEment", clock),
            is_inside=ring == "0" if ring else None,
            rows=inner.look("Rows", _count),
            columns=inner.look("Cols", _count),
            size=inner.look("SIze", text_size),
            title=_title(inner, "title", inner.every("TItle SUBtitle"), chart.legend.title),
        )
        with given.or_skipped("legend(order() label())"):
            legend = _changed(legend, keys=_keys(chart, inner))
    return legend


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise invalid_syntax()
    return int(text)


def _keys(chart: Chart, given: Given) -> list[tuple[int | None, str]] | None:
    """A key whose plot does not exist is left out, as in Stata."""
    labels = dict(enumerate(layer.label for layer in chart.panels[0].layers))
    labels |= {n: text for n, text in chart.legend.keys or () if n is not None}
    renamed, order = given.every("LABel"), given.last("order")
    for text in renamed:
        number, label = re.findall(r"(\d*)\s*(.*)", text, re.DOTALL)[0]
        if _count(number) - 1 in labels:
            labels[int(number) - 1] = text_of(label)
    if not order:
        keys: list[tuple[int | None, str]] = [(n, text) for n, text in labels.items() if text]
        return keys if renamed and (keys[1:] or given.has("on")) else None
    keys = []
    for found in re.finditer(r"([^\s\0]+)\s*(\0[\0\s]*)?", scan.outline(order)):
        place = None if found[1] == "-" else _count(found[1]) - 1
        typed = order[found.start(2) : found.end()] if found[2] else ""
        if place is None or place in labels:
            keys.append((place, text_of(typed) if typed or place is None else labels[place]))
    return keys
