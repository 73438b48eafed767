from pystatml.commands import unknown
from pystatml.commands.table import COMMANDS


def test_no_command_that_exists_is_listed_as_lacking():
    listed = f"{unknown._OFFICIAL} {unknown._COMMUNITY}".lower().split()
    assert [name for name in listed if COMMANDS.find(name)] == []
