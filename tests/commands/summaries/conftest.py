import pytest


@pytest.fixture
def auto(stata, reference_data):
    stata.use(reference_data / "auto.dta")
    return stata


@pytest.fixture
def small(stata):
    nan = float("nan")
    stata.load(
        g=[1, 1, 1, 2, 2, 2, nan],
        x=[1, 2, 6, 3, nan, 10, 4],
        z=[0, 1, 1, 0, 0, 1, 1],
        w=[1, 3, 2, 1, 1, 2, 0],
        s=["b", "a", "b", "c c", "", "b", "a"],
    )
    return stata
