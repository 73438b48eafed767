import numpy as np
import pytest


@pytest.fixture
def panel(stata):
    """900 rows in 150 panels, with a linear (z), a binary (d) and a three-valued (y) outcome."""
    generator, rows = np.random.default_rng(5), 900
    x, v, t, s = generator.normal(size=(4, rows))
    a, g = generator.integers(0, 2, rows), generator.integers(1, 4, rows)
    effects = np.repeat(generator.normal(size=(150, 3)), 6, axis=0)
    utilities = np.column_stack([0 * x, 0.6 * x + 0.5 * a, 0.3 * g - 0.5 * v - 0.4]) + effects
    stata.load(
        id=np.arange(rows) // 6, x=x, v=v + 4, t=t, s=s, a=a, g=g, w=generator.integers(1, 4, rows),
        y=(utilities + generator.gumbel(size=(rows, 3))).argmax(axis=1) + 1,
        d=0.5 * x - 0.3 * v + 0.4 * a + generator.normal(size=rows) > 0,
        z=5 + x + a * g + effects[:, 0] + generator.normal(size=rows),
    )  # fmt: skip
    stata.run("set type double")
    return stata


@pytest.fixture
def travel(stata):
    stata.run("""webuse travel
        set type double
        recast double travelcost income
        cmset id mode
        cmmprobit choice travelcost termtime, casevars(income) intpoints(50)""")
    return stata


@pytest.fixture
def by_differences():
    """The value and delta-method errors of a function of e(b), which reposts each trial value."""

    def compute(stata, function):
        e = stata._session.e
        b, slopes = e.matrix("b"), []
        for move in np.diag(1e-4 * e.standard_errors):
            sides = []
            for sign in (1, -1) if move.any() else ():
                e.update(b=b.with_values(b.values + sign * move))
                sides.append(np.atleast_1d(function()))
            slopes.append((sides[0] - sides[1]) / (2 * move.sum()) if sides else None)
        e.update(b=b)
        value = np.atleast_1d(function())
        jacobian = np.column_stack([0 * value if s is None else s for s in slopes])
        return value, np.sqrt(np.diag(jacobian @ e.V @ jacobian.T))

    return compute
