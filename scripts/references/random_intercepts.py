"""Reference figures for xtmlogit, re and gllamm, by brute force on the bundled wagepan data.

The effects are integrated out on a fixed, evenly spaced grid, and every derivative is numerical.
Nothing is shared with pystatml. Run from the project's root.
"""

import numpy as np
import pandas as pd
import scipy
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from statsmodels.tools.numdiff import approx_hess3

men = pd.read_stata("pystatml/data/bundled/wagepan.dta")
job = (men.occupation > 4).to_numpy(int) + (men.occupation > 6).to_numpy(int)
rows = np.column_stack([men.exper, men.married, np.ones(len(men))])
patterns, pattern = np.unique(rows, axis=0, return_inverse=True)
people, person = np.unique(men.nr, return_inverse=True)
counts = np.zeros((len(people), 3, len(patterns)))
np.add.at(counts, (person, job, pattern.ravel()), 1)

LINE = np.linspace(-6, 6, 49)
PLANE = np.array([axis.ravel() for axis in np.meshgrid(LINE, LINE)])


def log_likelihood(b, effects, nodes):
    """Job 2 is the base; `effects` holds those of jobs 1 and 3 at each standard normal node."""
    first = (patterns @ b[:3])[:, None] + effects[0]
    third = (patterns @ b[3:6])[:, None] + effects[1]
    log_p = log_softmax([first, np.zeros_like(first), third], axis=0)
    weights = softmax(-(nodes**2).sum(axis=0) / 2)
    given_effects = counts.reshape(len(people), -1) @ log_p.reshape(-1, len(weights))
    return np.log(np.exp(given_effects) @ weights).sum()


def shared(b):
    """The last parameter is the standard deviation of one effect."""
    return log_likelihood(b, [b[6] * LINE, b[6] * LINE], LINE[None])


def unstructured(b):
    """The last parameters are two variances and their covariance."""
    factor = np.linalg.cholesky([[b[6], b[8]], [b[8], b[7]]])
    return log_likelihood(b, factor @ PLANE, PLANE)


def report(model, start, rough_errors):
    fit = minimize(
        lambda step: -model(start + step * rough_errors),
        np.zeros(len(start)),
        options={"gtol": 1e-3, "eps": 1e-6},
    )
    b = start + fit.x * rough_errors
    variance = np.linalg.inv(-approx_hess3(b, model, epsilon=0.01 * rough_errors))
    print(f"{model.__name__} (SciPy {scipy.__version__})\nll = {-fit.fun:.6f}")
    for value, error in zip(b, np.sqrt(np.diag(variance)), strict=True):
        print(f"({value:.7g}, {error:.7g})")


SLOPES = [0.02, 0.1, 0.1] * 2
report(shared, np.r_[np.zeros(6), 2], np.r_[SLOPES, 0.1])
report(unstructured, np.r_[0.1, 0, -1, -0.1, 0, 0, 13, 7, 5], np.r_[SLOPES, 1, 0.7, 0.7])
