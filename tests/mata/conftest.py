import pytest

from pystatml.mata.workspace import Workspace


@pytest.fixture
def mata(stata):
    """Runs a block, and returns the value of its last line."""

    def value(text):
        *before, last = text.strip().split("\n")
        stata.run("\n".join(["mata:", *before, f"result = {last}", "end"]))
        return Workspace.of(stata._session).globals["result"].value

    return value
