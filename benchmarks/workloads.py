"""Simulated data for the benchmarks, and a timer."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from pystatml import Session

Result = TypeVar("Result")


def best_time(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """Wall-clock seconds. Work that takes long is not repeated."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 10:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def our_fit(
    frame: pd.DataFrame, command: str, setup: str = "", threads: int | None = None
) -> tuple[float, float]:
    """The seconds of the whole command on loaded data, and its log likelihood."""
    session = Session(quiet=True, threads=threads)
    session.use(frame)
    session.run(setup)
    seconds, _ = best_time(lambda: session.run(command), repeats=5)
    return seconds, session.e["ll"]


def names(count: int) -> list[str]:
    return [f"x{j + 1}" for j in range(count)]


def panels(
    count: int, periods: int, outcomes: int, covariates: int, spread: float = 1.0
) -> pd.DataFrame:
    """A multinomial logit with a normal effect for each panel and outcome but the first."""
    random = np.random.default_rng(1)
    unit = np.repeat(np.arange(count), periods)
    x = random.normal(size=(len(unit), covariates))
    slopes = random.normal(0, 0.4, (covariates, outcomes - 1))
    indexes = x @ slopes + random.normal(0, spread, (count, outcomes - 1))[unit]
    utilities = np.column_stack([np.zeros(len(unit)), indexes])
    y = np.argmax(utilities + random.gumbel(size=utilities.shape), axis=1)
    return pd.DataFrame(x, columns=names(covariates)).assign(id=unit, y=y)


def choices(cases: int, alternatives: int, covariates: int, normal: bool = False) -> pd.DataFrame:
    """One choice in each case, with Gumbel errors or equicorrelated normal ones."""
    random = np.random.default_rng(2)
    x = random.normal(size=(cases, alternatives, covariates))
    shape = cases, alternatives
    errors = random.normal(size=shape) if normal else random.gumbel(size=shape)
    utilities = x @ np.linspace(0.8, -0.6, covariates) + errors
    return pd.DataFrame(x.reshape(-1, covariates), columns=names(covariates)).assign(
        id=np.repeat(np.arange(cases), alternatives),
        alt=np.tile(np.arange(alternatives), cases),
        y=(utilities == utilities.max(axis=1, keepdims=True)).ravel() * 1,
    )
