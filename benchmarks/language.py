"""Times do-file statements in a loop, beside the same arithmetic written in NumPy."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pystatml import Session
from pystatml.numerics.arrays import Floats

Job = Callable[[], object]

REPEATS, DRAWS, SCHOOLS = 25, 50, 48

# A random-intercept logit of three outcomes, simulated over the draws of each group.
EVALUATOR = """
program evaluator
    tempvar u2 u3 p1 p2 p3 lnp running one all
    local l11 = runiform()
    local l21 = runiform()
    local l22 = runiform()
    quietly {
        foreach v in u2 u3 p1 p2 p3 lnp running one all {
            generate double ``v'' = 0
        }
        forvalues r = 1/50 {
            replace `u2' = first`r'*`l11'
            replace `u3' = second`r'*`l22' + first`r'*`l21'
            replace `p1' = 1/(1 + exp(a + `u2') + exp(b + `u3'))
            replace `p2' = exp(a + `u2')*`p1'
            replace `p3' = exp(b + `u3')*`p1'
            replace `lnp' = ln(`p1'*is1 + `p2'*is2 + `p3'*is3)
            by group: replace `running' = sum(`lnp')
            by group: replace `one' = exp(`running'[_N]) if _n == _N
            by group: replace `all' = `all' + `one' if _n == _N
        }
    }
end
"""


def sample(rows: int) -> tuple[Session, dict[str, Floats]]:
    generator = np.random.default_rng(1)
    names = ["a", "b", "c", *(f"{n}{r + 1}" for n in ("first", "second") for r in range(DRAWS))]
    columns = {name: generator.normal(size=rows) for name in names}
    outcome = generator.integers(1, 4, rows)
    columns |= {f"is{level}": 1.0 * (outcome == level) for level in (1, 2, 3)}
    columns["group"] = 1.0 * np.sort(generator.integers(0, SCHOOLS, rows))
    session = Session(quiet=True)
    session.use(pd.DataFrame(columns))
    session.run("sort group\ngenerate double y = 0\ngenerate float narrow = 0")
    return session, columns


def best_times(*jobs: Job) -> Floats:
    """The jobs take turns, so that other load falls on all alike."""
    times = np.empty((REPEATS, len(jobs)))
    for repeat, job in np.ndindex(times.shape):
        start = time.thread_time()
        jobs[job]()
        times[repeat, job] = time.thread_time() - start
    return times.min(axis=0)


def report(what: str, ours: float, numpy: float) -> None:
    print(f"{what:<66}{ours * 1e6:>10.1f}{numpy * 1e6:>10.1f}{ours / numpy:>7.2f}")


def statement(rows: int, text: str, bare: Callable[[Floats, Floats, Floats], Floats]) -> None:
    session, columns = sample(rows)
    a, b, c = (columns[name] for name in "abc")
    loops = 1_000_000 // rows

    def in_numpy() -> None:
        for _ in range(loops):
            bare(a, b, c)

    script = f"quietly forvalues i = 1/{loops} {{\n{text}\n}}"
    report(f"{text}, {rows:,} rows", *best_times(lambda: session.run(script), in_numpy) / loops)


def evaluator_in_numpy(data: dict[str, Floats]) -> Floats:
    starts = np.flatnonzero(np.diff(data["group"], prepend=-1))
    sizes = np.diff(starts, append=len(data["group"]))
    first_row, last_row = np.repeat(starts, sizes), np.repeat(starts + sizes - 1, sizes)
    is_last = last_row == np.arange(len(last_row))
    one = total = np.zeros(len(last_row))
    for r in range(1, DRAWS + 1):
        u2 = data[f"first{r}"] * 0.7
        u3 = data[f"second{r}"] * 0.3 + data[f"first{r}"] * 0.8
        p1 = 1 / (1 + np.exp(data["a"] + u2) + np.exp(data["b"] + u3))
        p2 = np.exp(data["a"] + u2) * p1
        p3 = np.exp(data["b"] + u3) * p1
        lnp = np.log(p1 * data["is1"] + p2 * data["is2"] + p3 * data["is3"])
        running = np.cumsum(lnp)
        running -= (running - lnp)[first_row]
        one = np.where(is_last, np.exp(running[last_row]), one)
        total = np.where(is_last, total + one, total)
    return total


def evaluator(rows: int) -> None:
    session, columns = sample(rows)
    session.run(EVALUATOR)
    times = best_times(lambda: session.run("evaluator"), lambda: evaluator_in_numpy(columns))
    report(f"simulated likelihood with by, {DRAWS} draws, {rows:,} rows", *times)


def main() -> None:
    print(f"{'microseconds':<66}{'here':>10}{'NumPy':>10}{'ratio':>7}")
    for name in ("y", "narrow"):
        statement(1300, f"replace {name} = exp(a + b)*c", lambda a, b, c: np.exp(a + b) * c)
    for rows in (1300, 100_000):
        statement(
            rows,
            "replace y = ln(normal(cond(c > 0, a, -a)))",
            lambda a, b, c: np.log(ndtr(np.where(c > 0, a, -a))),
        )
    evaluator(1300)


if __name__ == "__main__":
    main()
