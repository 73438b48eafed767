"""Times `margins, dydx(*)` after xtmlogit, re on 5,000 rows beside the fit, on one thread."""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from pystatml import Session
from pystatml.numerics.threads import set_thread_count

PANELS, PERIODS, REPEATS = 1000, 5, 5
# The numbers of outcomes and of covariates.
MODELS = ((3, 5), (3, 10), (3, 20), (4, 5), (4, 20))


def simulated(outcomes: int, covariates: int) -> pd.DataFrame:
    """The first covariate is binary."""
    generator, rows = np.random.default_rng(outcomes), PANELS * PERIODS
    x = generator.normal(size=(rows, covariates))
    x[:, 0] = x[:, 0] > 0
    effects = np.repeat(generator.normal(size=(PANELS, outcomes - 1)), PERIODS, axis=0)
    utilities = generator.gumbel(size=(rows, outcomes))
    utilities[:, 1:] += x @ generator.normal(0, 0.3, (covariates, outcomes - 1)) + effects
    frame = pd.DataFrame(x, columns=[f"x{n + 1}" for n in range(covariates)])
    return frame.assign(id=np.arange(rows) // PERIODS, y=utilities.argmax(axis=1))


def best_seconds(session: Session, command: str) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.thread_time()
        session.run(command)
        times.append(time.thread_time() - start)
    return min(times)


def main() -> None:
    set_thread_count(1)
    print("outcomes  covariates    fit (s)  margins (s)   share")
    for outcomes, covariates in MODELS:
        session = Session(quiet=True)
        session.use(simulated(outcomes, covariates))
        fit = best_seconds(session, f"xtmlogit y i.x1 x2-x{covariates}, i(id) baseoutcome(0)")
        margins = best_seconds(session, "margins, dydx(*)")
        print(f"{outcomes:8}{covariates:12}{fit:11.3f}{margins:13.3f}{margins / fit:8.2f}")


if __name__ == "__main__":
    main()
