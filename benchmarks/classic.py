"""Ordered, count and generalized linear models beside statsmodels, on a million rows.

Both sides run on one thread, and are timed in CPU seconds. The run fails unless their log
likelihoods agree. Names on the command line, such as poisson, pick the fits, and BENCH_ROWS
sets another number of rows.

statsmodels' ordered model takes minutes at this size. It is stopped once it has had PATIENCE times
our time, so its ratio is a lower bound, and its likelihood is then computed at our estimates.
"""

from __future__ import annotations

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel
from threadpoolctl import threadpool_limits
from workloads import names

from pystatml import Session

ROWS, COVARIATES = int(os.environ.get("BENCH_ROWS", "1000000")), 10
#: statsmodels' fit of the outcome on the design, whose last column is the constant.
Peer = Callable[[np.ndarray, np.ndarray], Any]
PATIENCE = 6
ORDERED = {"ologit grade": "logit", "oprobit grade": "probit"}
FITS: dict[str, Peer] = {
    "poisson events": lambda y, x: sm.Poisson(y, x).fit(disp=0),
    "nbreg events": lambda y, x: sm.NegativeBinomial(y, x).fit(disp=0),
    "glm events, family(poisson)": lambda y, x: sm.GLM(y, x, sm.families.Poisson()).fit(),
    "glm success, family(binomial)": lambda y, x: sm.GLM(y, x, sm.families.Binomial()).fit(),
    "glm amount, family(gamma) link(log)": lambda y, x: sm.GLM(
        y, x, sm.families.Gamma(sm.families.links.Log())
    ).fit(scale=1.0),
}


def simulated() -> pd.DataFrame:
    random = np.random.default_rng(1)
    x = random.normal(size=(ROWS, COVARIATES))
    index = x @ np.linspace(0.3, -0.2, COVARIATES)
    latent, amount = index + random.logistic(size=ROWS), random.gamma(2, np.exp(index) / 2)
    return pd.DataFrame(x, columns=names(COVARIATES)).assign(
        grade=np.digitize(latent, [-1.5, -0.5, 0.5, 1.5]),
        success=1.0 * (latent > 0),
        amount=amount,
        events=random.poisson(2 * amount),
    )


def cpu_seconds(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """The best of three runs, or of as many as start within two seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 2:
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def ordered_peer(model: OrderedModel, b: np.ndarray, limit: float) -> tuple[float, float, bool]:
    """Its time, its log likelihood, and whether it was stopped. `b` holds our estimates.

    Its default method, Nelder and Mead's, does not reach the maximum. It is spared the standard
    errors, which it finds by differences.
    """
    start = time.process_time()

    def watch(point: np.ndarray) -> None:
        if time.process_time() - start > limit:
            raise TimeoutError

    try:
        result = model.fit(method="bfgs", disp=0, skip_hessian=True, callback=watch)
    except TimeoutError:
        seconds, cuts = time.process_time() - start, b[COVARIATES:]
        point = np.concatenate([b[: COVARIATES + 1], np.log(np.diff(cuts))])
        return seconds, model.loglike(point), True
    return time.process_time() - start, result.llf, False


def peak_bytes(session: Session, command: str) -> int:
    """What the command allocates beyond the loaded data."""
    tracemalloc.start()
    session.run(command)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    frame, session = simulated(), Session(quiet=True, threads=1)
    session.use(frame)
    design = np.column_stack([frame[names(COVARIATES)], np.ones(ROWS)])
    titles = "peer s", "our s", "ratio", "ll gap", "memory/design", "with robust"
    print(f"{'fit':<36}" + "".join(f"{title:>14}" for title in titles))
    for fit in [*ORDERED, *FITS]:
        model, _, options = fit.partition(",")
        name, outcome = model.split()
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        command = f"{model} x1-x{COVARIATES}, {options}"
        ours, _ = cpu_seconds(session.run, command)
        y, is_stopped = frame[outcome].to_numpy(), False
        if fit in ORDERED:
            peer = OrderedModel(y, design[:, :-1], distr=ORDERED[fit])
            b = session.e["b"].to_numpy()[0]
            theirs, value, is_stopped = ordered_peer(peer, b, PATIENCE * ours)
        else:
            theirs, result = cpu_seconds(FITS[fit], y, design)
            value = result.llf
        if not (gap := abs(value - session.e["ll"])) < 0.01:
            sys.exit(f"{fit}: the log likelihoods are {value} and {session.e['ll']}")
        peaks = [peak_bytes(session, f"{command} {vce}") / design.nbytes for vce in ("", "robust")]
        cells = [f"{figure:.3g}" for figure in (theirs, ours, theirs / ours, gap, *peaks)]
        if is_stopped:
            cells[0], cells[2] = f"> {cells[0]}", f"> {cells[2]}"
        print(f"{fit:<36}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
