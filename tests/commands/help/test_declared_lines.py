"""Whatever a command declares has its line in the help."""

import pytest

from pystatml.commands.help.entries import inherited_section
from pystatml.commands.help.estimators import explained
from pystatml.commands.help.stored import disagreements, results_of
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


ESTIMATORS = [command.handler for command in COMMANDS if isinstance(command.handler, Estimator)]


def test_each_estimator_has_its_model_and_its_stored_results():
    assert [each.name for each in ESTIMATORS if not inherited_section(each, "Model")] == []
    assert [each.name for each in ESTIMATORS if not results_of(each)] == []


def test_each_statistic_and_option_of_predict_has_a_line():
    lacking = [
        f"{kind.__name__}: {option.name}"
        for estimator in ESTIMATORS
        for kind in estimator.kinds_of_predictions.values()
        for option in explained(kind, f"{kind.statistics} {kind.options}")
        if not option.description
    ]
    assert lacking == []


def test_each_subcommand_of_estat_has_a_line():
    assert [
        name for each in ESTIMATORS for name, run in each.estat.items() if not run.__doc__
    ] == []


def test_stored_results_are_held_to_a_fit(stata):
    stata.run("webuse wagepan\nprobit union educ")
    probit, stored = COMMANDS.find("probit").handler, set(stata.e)
    assert disagreements(probit, stored) == []
    assert disagreements(probit, stored - {"r2_p"} | {"rho"}) == [
        "e(rho) is not listed",
        "no e(r2_p)",
    ]
