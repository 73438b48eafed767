"""The items that a style adds to a collection or hides, and the text of each."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.style import StarStyle, Style
from pystatml.output.collections.tags import Tags
from pystatml.output.formats import formatted

_ITEM_CELL = {"cell_type": "item", "border_block": "item"}
_OF_ONE_RESULT = ("result", "stars", "statcmd", "across")
_Siblings = frozenset[tuple[str, str]]


def _siblings(tags: Tags) -> _Siblings:
    """Equal for the results of one coefficient, or of one cell of the data."""
    return frozenset(tag for tag in tags.items() if tag[0] not in _OF_ONE_RESULT)


class Values:
    def __init__(self, collection: Collection) -> None:
        self.style = style = collection.style
        self.items = [item for item in collection.items if item.standing not in style.hidden]
        for name in style.composites:
            self.items += list(_composed(self.items, name, style))
        self._styled = sorted({c.dimension for r in style.cells for term in r.cells for c in term})
        self._known: dict[tuple[str | None, ...], dict[str, str]] = {}
        self._marks = _marks(self.items, style.stars)
        self._has_star_column = "stars" in style.layout.dimensions
        self.items += [
            Item({**dict(siblings), "result": style.stars.result}, mark)
            for siblings, mark in self._marks.items()
        ]
        if self._has_star_column:
            self.items = [
                *(item._replace(tags={**item.tags, "stars": "value"}) for item in self.items),
                *(
                    Item({**item.tags, "stars": "label"}, mark)
                    for item in self.items
                    if (mark := self._mark(item))
                ),
            ]

    def properties(self, tags: Tags) -> dict[str, str]:
        """Those of an item's cell. Most cells differ only in tags that no rule asks about."""
        key = tuple(map(tags.get, self._styled))
        if key not in self._known:
            self._known[key] = self.style.properties({**tags, **_ITEM_CELL})
        return self._known[key]

    def _mark(self, item: Item) -> str:
        is_attached = item.tags.get("result") in self.style.stars.attached_to
        return self._marks.get(_siblings(item.tags), "") if is_attached else ""

    def stars(self, item: Item) -> str:
        """Those that stand in the item's own cell."""
        return "" if self._has_star_column else self._mark(item)

    def text(self, item: Item, within: tuple[Tags, ...] = ()) -> str:
        """`within` has the tags of the composites that the item is shown in."""
        own = item.tags
        if own.get("stars") == "label":
            return str(item.value)
        # A composite's number format reaches its members, but its brackets stand around them all.
        properties = self.properties(own)
        if within:
            properties = self.style.properties(*({**tags, **_ITEM_CELL} for tags in (own, *within)))
        if isinstance(item.value, list):
            texts = [self.text(part, (own, *within)) + self._mark(part) for part in item.value]
            text = self.style.composites[item.tags["result"]].delimiter.join(texts)
        elif isinstance(item.value, tuple):
            ends = (_number(end, properties) for end in item.value)
            text = properties.get("cidelimiter", "  ").join(ends)
        else:
            text = item.value if isinstance(item.value, str) else _number(item.value, properties)
        if (sformat := self.properties(own).get("sformat")) is None:
            return text
        return re.sub("%[s%]", lambda found: text if found[0] == "%s" else "%", sformat)


def _number(value: float, properties: dict[str, str]) -> str:
    format = properties.get("nformat", "%9.0g")
    for name, sign, side in (("minimum", "<", 1), ("maximum", ">", -1)):
        if name in properties and side * value < side * (limit := float(properties[name])):
            return properties.get(f"{name}_label") or sign + formatted(limit, format).strip()
    return formatted(value, format).strip()


def _composed(items: list[Item], name: str, style: Style) -> Iterator[Item]:
    members = style.composites[name].members
    groups: dict[_Siblings, list[Item]] = {}
    for item in items:
        if item.tags.get("result") in members:
            groups.setdefault(_siblings(item.tags), []).append(item)
    for group in groups.values():
        group.sort(key=lambda item: members.index(item.tags["result"]))
        yield Item({**group[0].tags, "result": name}, group)


def _marks(items: list[Item], stars: StarStyle) -> dict[_Siblings, str]:
    sources = stars.sources if stars.is_shown else []
    return {
        _siblings(tags): mark
        for tags, value, _ in items
        if tags.get("result") in sources and isinstance(value, float) and value == value
        if (mark := stars.at(value))
    }


def star_note(stars: StarStyle) -> list[str]:
    if not (stars.has_note and stars.levels):
        return []
    levels = [(p, mark.strip()) for p, mark in stars.levels if mark.strip()]
    levels = levels if stars.is_increasing else levels[::-1]
    parts = (f"{mark} {stars.p_name}<{formatted(p, stars.nformat).strip()}" for p, mark in levels)
    return [" ".join(filter(None, [stars.prefix, stars.delimiter.join(parts), stars.suffix]))]
