"""Times the mixed, nested and latent-class logits beside their peers, in CPU seconds.

    python benchmarks/choice.py [--peer PYTHON] [xlogit] [larch] [lcl]

PYTHON is an interpreter that has the peers. Both sides start from a table in memory and end with
standard errors. Larch and LCL compile their code in the first fit, so the ratio is that of the
medians of later ones. The sides take turns, so that a busy spell of the machine slows both.
Memory is the peak of what our command allocates, over the size of its design.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any, NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np
import pandas as pd
from choice_peers import ATTRIBUTES, BURN, CLASSES, DRAWS

from pystatml import Session

X, MEANS = " ".join(ATTRIBUTES), np.array([-1.0, 0.8, 0.5, -0.5, 0.3])
ROWS_FOR_MEMORY = 400_000
TURNS = 9


def table(x: Any, utility: Any) -> pd.DataFrame:
    """From persons x choices x alternatives, and for `x` the attributes besides."""
    person, period, alternative = np.indices(utility.shape).reshape(3, -1)
    columns = dict(zip(ATTRIBUTES, x.reshape(-1, len(ATTRIBUTES)).T, strict=True))
    return pd.DataFrame({
        "person": person + 1, "period": period + 1, "alt": alternative + 1,
        "case": person * utility.shape[1] + period + 1,
        "y": (utility == utility.max(axis=2, keepdims=True)).ravel() * 1, **columns,
    })  # fmt: skip


def panel(persons: int, deviations: Callable[[Any], Any]) -> pd.DataFrame:
    random = np.random.default_rng(1)
    x = random.normal(size=(persons, 10, 4, len(MEANS)))
    tastes = MEANS + deviations(random)
    return table(x, np.einsum("ntjk,nk->ntj", x, tastes) + random.gumbel(size=x.shape[:3]))


def mixed() -> pd.DataFrame:
    return panel(200, lambda random: random.normal(size=(200, 5)) * [0, 0.8, 0.6, 0.6, 0.4])


def classes() -> pd.DataFrame:
    shifts = np.array([[0, 0, 0, 0, 0], [-1, -0.8, 0.5, 0, 0], [0.6, 0, -1, 0.8, 0.5]])
    return panel(1000, lambda random: shifts[random.integers(0, CLASSES, 1000)])


def nested() -> pd.DataFrame:
    """Three nests of three alternatives. The noise is added to the exact log probabilities."""
    random, taus = np.random.default_rng(1), np.array([[0.4], [0.6], [0.8]])
    x = random.normal(size=(10_000, 1, 9, len(MEANS)))
    index = (x @ MEANS + np.linspace(0, 1, 9)).reshape(-1, 3, 3) / taus
    logs = index + (taus - 1) * np.logaddexp.reduce(index, axis=2, keepdims=True)
    frame = table(x, logs.reshape(x.shape[:3]) + random.gumbel(size=x.shape[:3]))
    return frame.assign(nest=(frame.alt + 2) // 3)


class Work(NamedTuple):
    title: str
    data: Callable[[], pd.DataFrame]
    command: str
    #: The columns of the design matrix.
    terms: int


WORK = {
    "xlogit": Work(
        "cmxtmixlogit", mixed,
        f"cmxtmixlogit y x1, random(x2-x5) noconstant intmethod(halton) intpoints({DRAWS}) "
        f"intburn({BURN})", 5,
    ),
    "larch": Work("nlogit", nested, f"nlogit y {X} || nest: || alt:, case(case) base(1)", 13),
    "lcl": Work(
        "lclogitml2", classes,
        f"lclogitml2 y, rand({X}) group(case) id(person) nclasses({CLASSES}) seed(1)", 5,
    ),
}  # fmt: skip


@contextmanager
def peer_fits(python: str, name: str, frame: pd.DataFrame) -> Iterator[Callable[[], Any]]:
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "choices.csv"), index=False)
        command = [python, Path(__file__).with_name("choice_peers.py"), name, path]
        with Popen(command, cwd=folder, stdin=PIPE, stdout=PIPE, text=True) as process:

            def fit() -> Any:
                print(file=process.stdin, flush=True)
                return json.loads(process.stdout.readline())

            yield fit


def timed(session: Session, command: str) -> float:
    start = time.process_time()
    session.run(command)
    return time.process_time() - start


def peak_bytes_a_row(frame: pd.DataFrame, command: str) -> float:
    """On copies of the persons, beside which the fixed working space counts for little.

    Draws are not stored, so a few of them do as well as many.
    """
    shifts = len(frame) * np.arange(ROWS_FOR_MEMORY // len(frame))
    copies = [frame.assign(person=frame.person + n, case=frame.case + n) for n in shifts]
    session = Session(quiet=True, threads=1)
    session.use(pd.concat(copies, ignore_index=True))
    session.run("cmset person period alt")
    tracemalloc.start()
    session.run(command.replace(f"intpoints({DRAWS})", "intpoints(30)"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (len(copies) * len(frame))


def compare(python: str, name: str) -> None:
    title, data, command, terms = WORK[name]
    session = Session(quiet=True, threads=1)
    session.use(frame := data())
    session.run("cmset person period alt")
    with peer_fits(python, name, frame) as fit:
        peer, _ = fit(), session.run(command)
        turns = [(fit()["seconds"], timed(session, command)) for _ in range(TURNS)]
    theirs, ours = np.median(turns, axis=0)
    if "b" in peer:  # each pattern of the spreads' signs has its own simulated maximum
        session.run(f"{command} iterate(0) from({' '.join(map(repr, peer['b']))}, copy)")
    memory = peak_bytes_a_row(frame, command) / (8 * terms)
    gap = abs(session.e["ll"] - peer["ll"])
    assert gap < 0.01, f"{title}: the log likelihoods are {session.e['ll']} and {peer['ll']}"
    print(
        f"{title:13}{len(frame):9,}  {name:7}{peer['seconds']:8.2f}{theirs:8.2f}"
        f"{ours:8.3f}{theirs / ours:7.1f}{gap:9.0e}{memory:8.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", default=sys.executable)
    parser.add_argument("names", nargs="*", default=list(WORK))
    arguments = parser.parse_args()
    print("Fit               Rows  Peer      First   Later    Ours  Ratio      Gap  Memory")
    for name in arguments.names:
        compare(arguments.peer, name)


if __name__ == "__main__":
    main()
