import pickle

from pystatml.commands.table import COMMANDS
from pystatml.commands.unsupported import refusal
from pystatml.runtime.table import Command, CommandTable


def test_a_listed_command_is_found_as_soon_as_the_table_has_it():
    assert "not supported" in refusal("stcox", []).message
    assert CommandTable([Command("stcox", "cox:stcox")], refusal).find("stcox").name == "stcox"


def test_a_real_command_is_told_from_a_typing_error():
    assert "not supported" in COMMANDS.refuse("stcox").message
    assert COMMANDS.refuse("probbit").hint == "Did you mean probit?"


def test_the_table_travels_to_a_worker_after_its_handlers_were_loaded():
    handler = COMMANDS.find("probit").handler
    assert pickle.loads(pickle.dumps(COMMANDS)).find("prob").handler is handler
