import numpy as np
import pytest


@pytest.fixture
def sample():
    """A continuous, a binary and a three-way outcome on the same covariates, in 60 panels."""
    random = np.random.default_rng(5)
    x1, x2, x3 = random.normal(size=(3, 300))
    group, panel = random.integers(1, 4, 300), np.arange(300) // 5
    effect = random.normal(size=60)[panel]
    x1 += 0.3 * effect
    index = 0.5 + x1 - 0.5 * x2 + 0.3 * (group == 2)
    utilities = np.column_stack([0 * x1, index, x2]) + random.gumbel(size=(300, 3))
    return {
        "y": index + effect + random.normal(size=300),
        "d": index + random.logistic(size=300) > 0,
        "m": utilities.argmax(axis=1) + 1,
        "x1": x1, "x2": x2, "x3": x3, "g": group, "id": panel,
        "w": random.integers(1, 4, 300),
    }  # fmt: skip


@pytest.fixture
def stata(stata, sample):
    stata.load(**sample)
    return stata


@pytest.fixture
def reference(sample):
    """Fits a statsmodels formula to the same data."""
    import pandas as pd
    import statsmodels.formula.api as smf

    def fit(kind, formula):
        model = getattr(smf, kind)(formula, pd.DataFrame(sample).astype(float))
        return model.fit() if kind == "ols" else model.fit(disp=0, tol=1e-12)

    return fit
