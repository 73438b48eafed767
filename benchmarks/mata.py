"""Times Mata beside the same loops written in bare NumPy and in plain Python."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pystatml import Session
from pystatml.numerics.arrays import Floats
from pystatml.numerics.points import first_primes, halton

REPEATS, TURNS = 7, 200_000
PEOPLE, CHOICES, ALTERNATIVES, TRAITS, DRAWS = 300, 12, 3, 5, 200

FUNCTIONS = """mata:
real scalar mixed_logit(X, picked, people, draws)
{
    total = 0
    for (n = 1; n <= rows(people); n++) {
        B = .2 :+ .5 :* invnormal(halton(draws, cols(X), 16 + draws * (n - 1)))'
        run = J(1, draws, 1)
        for (i = people[n, 1]; i <= people[n, 2]; i = i + 3) {
            E = exp(X[|i, 1 \\ i + 2, .|] * B)
            run = run :* colsum(picked[i::i + 2] :* E) :/ colsum(E)
        }
        total = total + ln(mean(run'))
    }
    return(total)
}
real scalar arithmetic(n)
{
    s = 0
    for (i = 1; i <= n; i++) s = s + i * i / 3
    return(s)
}
real scalar branches(n)
{
    s = 0
    for (i = 1; i <= n; i++) {
        if (mod(i, 3) == 0) s = s + sqrt(i)
        else s = s - 1
    }
    return(s)
}
real scalar elements(n)
{
    x = J(n, 1, 1)
    for (i = 2; i <= n; i++) x[i] = x[i - 1] / 2 + i
    return(x[n])
}
X = st_data(., "x*")
picked = st_data(., "picked")
people = panelsetup(st_data(., "person"), 1)
end"""


def mixed_logit(x: Floats, picked: Floats) -> float:
    total, rows, primes = 0.0, CHOICES * ALTERNATIVES, first_primes(TRAITS)
    for n in range(PEOPLE):
        b = 0.2 + 0.5 * ndtri([halton(prime, 16 + DRAWS * n, DRAWS) for prime in primes])
        run = np.ones(DRAWS)
        for i in range(n * rows, (n + 1) * rows, 3):
            e = np.exp(x[i : i + 3] @ b)
            run = run * (picked[i : i + 3] * e).sum(0) / e.sum(0)
        total += math.log(run.mean())
    return total


def arithmetic() -> float:
    s = 0.0
    for i in range(1, TURNS + 1):
        s = s + i * i / 3
    return s


def branches() -> float:
    s = 0.0
    for i in range(1, TURNS + 1):
        s = s + math.sqrt(i) if i % 3 == 0 else s - 1
    return s


def elements() -> float:
    x = np.ones(TURNS)
    for i in range(1, TURNS):
        x[i] = x[i - 1] / 2 + i + 1
    return float(x[-1])


def seconds(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def main() -> None:
    rng, rows = np.random.default_rng(1), PEOPLE * CHOICES * ALTERNATIVES
    x, picked = rng.normal(size=(rows, TRAITS)), (np.arange(rows) % 3 == 0).astype(float)
    frame = pd.DataFrame(x).add_prefix("x")
    session = Session(quiet=True)
    session.use(frame.assign(picked=picked, person=np.arange(rows) // (CHOICES * ALTERNATIVES)))
    session.run(FUNCTIONS)
    jobs = {
        f"mixed_logit(X, picked, people, {DRAWS})": partial(mixed_logit, x, picked[:, None]),
        f"arithmetic({TURNS})": arithmetic,
        f"branches({TURNS})": branches,
        f"elements({TURNS})": elements,
    }
    print(f"{'CPU milliseconds':<40}{'Mata':>8}{'Python':>8}{'Ratio':>8}")
    for call, peer in jobs.items():
        ours = partial(session.run, f'mata: st_numscalar("r(value)", {call})')
        best = np.min([(seconds(ours), seconds(peer)) for _ in range(REPEATS)], axis=0)
        assert math.isclose(session.r["value"], peer(), rel_tol=1e-10), call
        print(f"{call:<40}{1000 * best[0]:8.1f}{1000 * best[1]:8.1f}{best[0] / best[1]:8.1f}")


if __name__ == "__main__":
    main()
