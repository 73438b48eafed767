"""collect get, and the collect prefix."""

from __future__ import annotations

from pystatml.commands.postestimation.fits import current
from pystatml.commands.tables.collect.gathering import Wanted, gathered, shows_fit
from pystatml.commands.tables.collect.labels import variable_label
from pystatml.commands.tables.collect.parsing import Subcommand, parse_tags
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.collections.collection import Collection, Collections
from pystatml.output.collections.tags import dimension_of
from pystatml.output.formats import for_macro
from pystatml.runtime.call import By, Call
from pystatml.runtime.interpreter import execute, group_texts, split_command
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options


def _get(session: Session, collection: Collection, text: str, options: Options) -> None:
    wanted = Wanted.parse(text)
    if not text:
        raise invalid_syntax("Name the results to collect, such as _r_b, e() or r().")
    source = wanted.source or _likely_source(session, wanted)
    if source == "e":
        current(session)
    _add(session, collection, wanted, parse_tags(options.raw("tags")), source)


def _likely_source(session: Session, wanted: Wanted) -> str:
    bare = [name for name in wanted.names if name not in wanted.expressions]
    if not bare:
        return ""
    if shows_fit(session):
        return "e"
    if any(("table" if name.startswith("_r_") else name) in session.r for name in bare):
        return "r"
    if any(("b" if name.startswith("_r_") else name) in session.e for name in bare):
        return "e"
    raise StataError(111, f"result {bare[0]} not found", "Neither r() nor e() holds it.")


GET = Subcommand(_get, "TAGs()")


def _add(
    session: Session, collection: Collection, wanted: Wanted, tags: dict[str, str], source: str
) -> None:
    tags = {"cmdset": str(collection.commands + 1), **tags}
    collection.items += gathered(session, collection, wanted, tags, source)
    collection.next_command()
    collection.style.add_autolevels("result", wanted.names)


def run_for_results(session: Session, command: str, call: Call | None = None) -> str:
    """Run the command, and say whether its results are in "e" or in "r"."""
    before = session.e
    if call:
        execute(session, command, call.statement, call.prefixes)
    else:
        execute(session, command)
    return "e" if session.e is not before or shows_fit(session) else "r"


def prefix(session: Session, call: Call, head: str, command: str) -> None:
    found = session.commands.find(split_command(command)[0])
    if found and found.name in ("by", "bysort"):  # each group's results are collected
        by, inner = scan.partition(command, ":")
        execute(session, f"{by}: collect {head}: {inner}", call.statement, call.prefixes)
        return
    text, options = GET.parse(head)
    collection = session.state(Collections).named(options.text("name"))
    wanted, tags = Wanted.parse(text), parse_tags(options.raw("tags"))
    source = run_for_results(session, command, call)
    if call.by and call.by.current is not None:
        tags = _group_tags(session, collection, call.by, call.by.current) | tags
    _add(session, collection, wanted, tags, source)


def _group_tags(session: Session, collection: Collection, by: By, group: int) -> dict[str, str]:
    tags = {}
    for name, text in zip(by.names, group_texts(session, by, group), strict=True):
        value, dimension = session.data[name].values[by.groups.starts[group]], dimension_of(name)
        tags[dimension] = (value or " ") if isinstance(value, str) else for_macro(value)
        collection.labels.suggest(dimension, tags[dimension], text)
        collection.labels.dimensions.setdefault(dimension, variable_label(session.data, name))
    return tags
