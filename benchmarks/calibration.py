"""Simulation-based calibration of the bayes prefix (Talts and others, 2018).

Parameters are drawn from their priors, and data from the model. If the sampler is exact, the rank
of each true value among its posterior draws is uniform. The tests run a short form of this.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pystatml import Session

PANELS, PERIODS = 15, 4
ROWS, PANEL = PANELS * PERIODS, np.repeat(np.arange(PANELS), PERIODS)
PRIORS = "normalprior(1)"
SHAPE, SCALE, DF = 3, 2, 5
IGAMMA = f"igammaprior({SHAPE} {SCALE})"


class Trial(NamedTuple):
    command: str
    y: np.ndarray
    truth: list[float]


def variance(random) -> float:
    return SCALE / random.gamma(SHAPE)


def regress(random, x) -> Trial:
    b, sigma2 = random.normal(size=2), variance(random)
    y = x @ b + random.normal(size=ROWS) * sigma2**0.5
    return Trial(f"{IGAMMA}: regress y x", y, [*b, sigma2])


def nbreg(random, x) -> Trial:
    b, log_alpha = random.normal(size=2), random.normal()
    alpha = np.exp(log_alpha)
    y = random.poisson(np.exp(x @ b) * random.gamma(1 / alpha, alpha, ROWS))
    return Trial(": nbreg y x", y, [*b, log_alpha])


def xtprobit(random, x) -> Trial:
    b, var_u = random.normal(size=2), variance(random)
    latent = x @ b + random.normal(size=PANELS)[PANEL] * var_u**0.5 + random.normal(size=ROWS)
    return Trial(f"{IGAMMA}: xtprobit y x, i(id) asis", latent > 0, [*b, var_u])


def covariance(random, structure: str) -> tuple[np.ndarray, list[float]]:
    """The effects' covariance matrix, and its parameters."""
    if structure == "unstructured":
        matrix = stats.invwishart.rvs(DF, np.eye(2), random_state=random)
        return matrix, [matrix[0, 0], matrix[1, 0], matrix[1, 1]]
    first, second, rho = variance(random), variance(random), random.uniform(-1, 1)
    return {
        "independent": (np.diag([first, second]), [first, second]),
        "shared": (np.full((2, 2), first), [first]),
        "identity": (first * np.eye(2), [first]),
        "exchangeable": (first * np.array([[1, rho], [rho, 1]]), [first, rho]),
    }[structure]


def xtmlogit(structure: str, random, x) -> Trial:
    b, (matrix, parameters) = random.normal(size=(2, 2)), covariance(random, structure)
    utilities = random.gumbel(size=(ROWS, 3))
    utilities[:, 1:] += x @ b.T + random.multivariate_normal([0, 0], matrix, PANELS)[PANEL]
    prior = f"iwishartprior({DF})" if structure == "unstructured" else IGAMMA
    command = f"{prior}: xtmlogit y x, i(id) baseoutcome(0) covariance({structure})"
    return Trial(command, utilities.argmax(axis=1), [*b.ravel(), *parameters])


STRUCTURES = ("independent", "shared", "identity", "exchangeable", "unstructured")
MODELS: dict[str, Callable[..., Trial]] = {
    "regress": regress,
    "nbreg": nbreg,
    "xtprobit": xtprobit,
    **{structure: partial(xtmlogit, structure) for structure in STRUCTURES},
}


def ranks(model: str, trials: int, draws: int, thinning: int, burnin: int) -> np.ndarray:
    """Trials x parameters, each spread evenly over its share of the unit interval."""
    random, session, found = np.random.default_rng(1), Session(quiet=True, threads=1), []
    schedule = f"mcmcsize({draws}) thinning({thinning}) burnin({burnin})"
    while len(found) < trials:
        x = np.column_stack([random.uniform(-1.5, 1.5, ROWS), np.ones(ROWS)])
        command, y, truth = MODELS[model](random, x)
        # To choose by the data alone leaves the ranks uniform.
        if len(np.unique(y)) < (3 if model in STRUCTURES else 2):
            continue
        session.use(pd.DataFrame({"y": y * 1.0, "x": x[:, 0], "id": PANEL}))
        session.run(f"bayes, rseed({len(found)}) {schedule} {PRIORS} {command}")
        pairs = zip(session.e["parnames"].split(), truth, strict=True)
        tests = " ".join(f"({{{name}}}, upper({value}))" for name, value in pairs)
        session.run(f"bayestest interval {tests}")
        below = session.r["summary"]["Mean"].to_numpy() * draws
        found.append((below + random.uniform(size=len(below))) / (draws + 1))
    return np.array(found)


def p_values(found: np.ndarray) -> np.ndarray:
    """2 x parameters: tests of the ranks' uniformity, and of their spread."""
    uniform = stats.kstest(found, "uniform", axis=0).pvalue
    return np.array([uniform, stats.kstest(np.abs(2 * found - 1), "uniform", axis=0).pvalue])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--trials", type=int, default=500)
    arguments = parser.parse_args()
    print("model          tests  least p, times the number of tests")
    for model in arguments.models:
        p = p_values(ranks(model, arguments.trials, draws=100, thinning=5, burnin=500))
        print(f"{model:14}{p.size:6}{min(p.min() * p.size, 1):9.3f}", flush=True)


if __name__ == "__main__":
    main()
