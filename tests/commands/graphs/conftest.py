import numpy as np
import pytest

from pystatml.commands.graphs.memory import Graphs

pytest.importorskip("matplotlib")


@pytest.fixture
def drawn(stata):
    """Runs commands that must not be skipped, and gives the current figure."""

    def figure(commands):
        printed = stata.run(commands)
        assert "skipped;" not in printed, printed
        return stata._session.state(Graphs).find().figure

    return figure


@pytest.fixture
def data(stata):
    random = np.random.default_rng(5)
    x, w = random.gamma(3, size=90), random.integers(1, 4, 90)
    columns = {"x": x, "y": x + random.normal(size=90), "w": w, "g": np.arange(90) % 3, "h": x > 3}
    stata.load(**columns)
    return columns
