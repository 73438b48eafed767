"""The lists of functions agree with the functions that there are."""

import re
from importlib import import_module

from pystatml.commands.data.egen.registry import FUNCTIONS
from pystatml.commands.help.blocks import Terms
from pystatml.commands.help.functions import EGEN, MATA, function_pages, names_in, page_of
from pystatml.commands.help.topics import find_topic
from pystatml.mata import library
from pystatml.runtime import functions
from pystatml.syntax.option_tables import option_names

#: The parser of expressions knows these itself.
BUILT_INTO_THE_PARSER = {"sum", "nullmat", "e", "r", "s", "c", "return", "scalar", "matrix"}
ROWS = [row for page in function_pages() if page.name not in (EGEN, MATA) for row in page.rows]


def names_of(rows):
    return {name for row in rows for name in names_in(row)}


def wrong_counts(rows, signatures):
    """The forms that have too many or too few arguments. Square brackets mark optional ones."""
    for term in (term for row in rows for term in row.terms):
        found = re.fullmatch(r"(\w+)\(([^.]*)\)", term)
        if found and found[1] in signatures:
            items, typed = signatures[found[1]].split(), found[2]
            most = len(re.findall(r"[^\s,\[\]]+", typed))
            while "[" in typed:
                typed = re.sub(r"\[[^\[\]]*\]", "", typed)
            least = len(re.findall(r"[^\s,]+", typed))
            if not sum(len(item) == 1 for item in items) <= least <= most <= len(items):
                yield term


def test_each_function_of_expressions_has_its_line():
    functions.known_function("no such function")
    import_module("pystatml.estimation.prediction.expressions")  # it adds predict() and xb()
    assert names_of(ROWS) ^ set(functions._registry) == BUILT_INTO_THE_PARSER
    signatures = {name: each.signature for name, each in functions._registry.items()}
    # These two take one piece of text, and split it themselves.
    assert list(wrong_counts(ROWS, signatures)) == ["tin(first, last)", "twithin(first, last)"]


def test_each_function_of_egen_has_its_line_with_its_options():
    rows = find_topic(EGEN).rows
    assert names_of(rows) == set(FUNCTIONS)
    lacking = [
        f"{name}(), {option}"
        for row in rows
        for name in names_in(row)
        for option in option_names(FUNCTIONS[name].options)
        if f"`{option}" not in row.meaning
    ]
    assert lacking == []


def test_each_function_of_mata_is_listed_with_its_arguments():
    mata = find_topic(MATA)
    tables = [block for block in page_of(mata).blocks if isinstance(block, Terms)]
    assert names_of(row for table in tables for row in table.rows) == set(library.names())
    signatures = {name: each.signature for name, each in library.BUILTINS.items()}
    assert list(wrong_counts(mata.rows, signatures)) == []


def test_a_new_function_of_mata_is_listed_before_it_has_a_line(stata, monkeypatch):
    new = library.Builtin("brand_new", print, "R s? x*", False, False, False)
    monkeypatch.setitem(library.BUILTINS, "brand_new", new)
    assert "brand_new(real matrix, [string scalar], [x ...])" in stata.run("help brand_new")
