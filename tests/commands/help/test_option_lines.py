"""Every option that the help lists has its line."""

import pytest

from pystatml.commands.table import COMMANDS
from pystatml.estimation.estimator import Estimator
from pystatml.syntax.option_tables import alike, declared_options, option_names, picked


def tables_of(handler):
    if isinstance(handler, Estimator):
        return [handler.grammar.options]
    return list(getattr(handler, "option_tables", {}).values())


def test_each_option_has_a_sentence():
    lacking = [
        f"{command.name}, {option.name}"
        for command in COMMANDS
        for table in tables_of(command.handler)
        for option in declared_options(table)
        if not option.description.endswith(".")
    ]
    assert lacking == []


@pytest.mark.parametrize("name", ["xtmlogit", "ml", "bayes", "margins"])
def test_the_options_of_these_are_looked_at(name):
    assert tables_of(COMMANDS.find(name).handler)


def test_options_may_share_a_line_and_be_picked_from_a_table():
    table = alike("or RRr", "Ratios.") + "Level(#) -- The level;\n -- 95 by default.\n"
    assert option_names(table) == ["or", "rrr", "level"]
    lines = [option.description for option in declared_options(picked(table, "level rrr"))]
    assert lines == ["Ratios.", "The level; 95 by default."]
