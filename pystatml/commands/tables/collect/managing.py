"""Makes, names, joins and drops collections, and changes the tags of their items."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy

from pystatml.commands.tables.collect import saving
from pystatml.commands.tables.collect.parsing import (
    Subcommand,
    pairs_around_equals,
    parse_tags,
    parse_terms,
)
from pystatml.errors import invalid_syntax
from pystatml.output.collections.collection import Collection, Collections
from pystatml.output.collections.tags import Choice, Tags, is_chosen
from pystatml.output.formats import plural
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options


def _announce(session: Session, collection: Collection) -> None:
    session.state(Collections).put(collection)
    session.out.line(f"(current collection is {collection.name})")


def _clear(session: Session, _: Collection, text: str, options: Options) -> None:
    if text:
        raise invalid_syntax("collect clear drops every collection; collect drop takes names.")
    session.state(Collections).clear()


def _create(session: Session, _: Collection, name: str, options: Options) -> None:
    session.state(Collections).check_new(name, "replace" in options)
    collection = Collection(name, saving.read_style(session, options.text("style", "default")))
    _announce(session, collection)


def _set(session: Session, _: Collection, name: str, options: Options) -> None:
    collections = session.state(Collections)
    collections.check_new(name, may_replace=True)
    collections.put(collections.by_name.get(name) or Collection(name))


def _old_and_new(session: Session, text: str, options: Options) -> tuple[Collection, str]:
    if len(names := text.split()) != 2:
        raise invalid_syntax("Write the name of a collection and a new name.")
    collections = session.state(Collections)
    collections.check_new(names[1], "replace" in options)
    return collections.named(names[0]), names[1]


def _copy(session: Session, _: Collection, text: str, options: Options) -> None:
    old, name = _old_and_new(session, text, options)
    (copy := deepcopy(old)).name = name
    _announce(session, copy)


def _rename(session: Session, current: Collection, text: str, options: Options) -> None:
    (old, name), collections = _old_and_new(session, text, options), session.state(Collections)
    del collections.by_name[old.name]
    old.name, collections.by_name[name] = name, old
    collections.current = collections.by_name[current.name]


def _drop(session: Session, current: Collection, text: str, options: Options) -> None:
    collections = session.state(Collections)
    for collection in [collections.named(name) for name in text.split()]:
        collections.by_name.pop(collection.name, None)
    if current.name not in collections.by_name:
        collections.put(collections.by_name.get("default") or Collection("default"))


def _dir(session: Session, current: Collection, text: str, options: Options) -> None:
    known, rule = session.state(Collections).by_name, "-" * 33
    lines = ["", "Collections in memory", f"Current: {current.name}", rule]
    lines += [f"{'Name':<23} No. items", rule]
    lines += [f"{name:<23} {len(known[name].items):>9,}" for name in sorted(known)]
    session.out.lines([*lines, rule])
    session.s = {"current": current.name, "names": " ".join(sorted(known))}


def _combine(session: Session, _: Collection, text: str, options: Options) -> None:
    collections, (name, listed) = session.state(Collections), scan.partition(text, "=")
    if not listed:
        raise invalid_syntax("Write a new name, an equals sign and the collections to join.")
    collections.check_new(name, "replace" in options)
    parts = [collections.named(each) for each in listed.split()]

    def source(option: str) -> Collection:
        return parts[-1 if options.keyword(option) == "right" else 0]

    joined = Collection(name, deepcopy(source("style").style), title=parts[0].title)
    joined.style.layout = deepcopy(source("layout").style.layout)
    for part in parts if options.keyword("label") == "right" else parts[::-1]:
        joined.labels.update(part.labels)
    for part in parts:
        joined.items += (i._replace(tags={**i.tags, "collection": part.name}) for i in part.items)
        joined.commands = max(joined.commands, part.commands)
        joined.style.composites = part.style.composites | joined.style.composites
        for dimension in joined.style.autolevels:
            joined.style.add_autolevels(dimension, part.style.autolevels.get(dimension, []))
    _announce(session, joined)


def retag(collection: Collection, change: Callable[[Tags], Tags], condition: str = "") -> int:
    """Change the tags of the items that the condition chooses, and count those that differ."""
    chosen, old = parse_terms(condition), collection.items
    collection.items = [
        item._replace(tags=change(item.tags)) if is_chosen(item.tags, chosen) else item
        for item in old
    ]
    return sum(a.tags != b.tags for a, b in zip(old, collection.items, strict=True))


def recoding(dimension: str, levels: dict[str, str]) -> Callable[[Tags], Tags]:
    def change(tags: Tags) -> Tags:
        level = tags.get(dimension, "")
        return {**tags, dimension: levels[level]} if level in levels else tags

    return change


def _report(session: Session, collection: Collection, count: int, verb: str) -> None:
    session.out.line(f"({plural(count, 'item')} {verb} in collection {collection.name})")


def _addtags(session: Session, collection: Collection, text: str, options: Options) -> None:
    added = parse_tags(text)

    def change(tags: Tags) -> Tags:
        return {**tags, **added} if "replace" in options else {**added, **tags}

    _report(session, collection, retag(collection, change, options.raw("fortags")), "changed")


def _recode(session: Session, collection: Collection, text: str, options: Options) -> None:
    dimension, rest = scan.first_word(text)
    change = recoding(dimension, pairs_around_equals(rest))
    _report(session, collection, retag(collection, change, options.raw("fortags")), "recoded")


def _remap(session: Session, collection: Collection, text: str, options: Options) -> None:
    old, new = _remapped_dimensions(text)
    levels = dict(zip(old.levels, new.levels, strict=False))

    def change(tags: Tags) -> Tags:
        if not old.holds(tags):
            return tags
        level, others = tags[old.dimension], {d: x for d, x in tags.items() if d != old.dimension}
        level = levels.get(level, new.levels[0] if new.levels else level)
        collection.labels.suggest(new.dimension, level, collection.labels.of(old.dimension, level))
        return {**others, new.dimension: level}

    _report(session, collection, retag(collection, change, options.raw("fortags")), "remapped")


def _remapped_dimensions(text: str) -> tuple[Choice, Choice]:
    sides = [[c for term in parse_terms(side) for c in term] for side in scan.split(text, "=")]
    if [len(side) for side in sides] != [1, 1]:
        raise invalid_syntax("Write old[levels] = new[levels]; the levels may be left out.")
    (old,), (new,) = sides
    if len(new.levels) not in (0, 1, len(old.levels)):
        raise invalid_syntax("Give one new level, or one for each old level.")
    return old, new


_SIDE = "({left|right})"
SUBCOMMANDS = {
    "clear": Subcommand(_clear),
    "create": Subcommand(_create, "replace style()"),
    "set": Subcommand(_set),
    "copy": Subcommand(_copy, "replace"),
    "rename": Subcommand(_rename, "replace"),
    "drop": Subcommand(_drop),
    "dir": Subcommand(_dir),
    "combine": Subcommand(_combine, f"replace layout{_SIDE} style{_SIDE} label{_SIDE} warn nowarn"),
    "ADDTAGs": Subcommand(_addtags, "FORTAGs() replace"),
    "recode": Subcommand(_recode, "FORTAGs()"),
    "remap": Subcommand(_remap, "FORTAGs()"),
}
