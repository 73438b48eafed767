"""Times mixlogit beside xlogit, on the same data and draws, in CPU seconds on one thread.

    python benchmarks/mixlogit.py --peer PYTHON [--data traindata.dta] [--draws 2000]

PYTHON is an interpreter that has xlogit. Without --data the choices are simulated, in the shape
of Train's electricity data: 100 persons, 12 choices each, 4 alternatives, 5 random coefficients.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

FIXED, RANDOM = ["price"], ["contract", "local", "wknown", "tod", "seasonal"]
MEANS = np.array([-0.9, -0.2, 2.0, 1.5, -8.5, -8.5])
SPREADS = np.array([0, 0.4, 1.8, 1.2, 2.0, 1.5])
PERSONS, CHOICES, ALTERNATIVES, BURN = 100, 12, 4, 15


def simulated() -> dict[str, Any]:
    random, shape = np.random.default_rng(1), (PERSONS, CHOICES, ALTERNATIVES)
    tariff, supplier = random.integers(0, 4, shape), random.integers(0, 3, shape)
    price = np.where(tariff < 2, 7 + 2 * tariff, 0)
    attributes = [price, random.choice([0, 1, 5], shape), supplier == 1, supplier == 2]
    x = np.stack([*attributes, tariff == 2, tariff == 3], axis=-1).astype(float)
    tastes = MEANS + SPREADS * random.normal(size=(PERSONS, 1, 1, len(MEANS)))
    utility = np.sum(x * tastes, axis=-1) + random.gumbel(size=shape)
    rows = np.arange(utility.size)
    return {
        "y": (utility == utility.max(axis=2, keepdims=True)).ravel() * 1.0,
        "gid": rows // ALTERNATIVES,
        "pid": rows // (ALTERNATIVES * CHOICES),
        **dict(zip(FIXED + RANDOM, x.reshape(len(rows), -1).T, strict=True)),
    }


def fit_with_xlogit(path: str, draws: int) -> dict[str, Any]:
    """Runs in the other interpreter."""
    from xlogit import MixedLogit  # type: ignore[import-not-found]

    data, model = np.load(path), MixedLogit()
    alternatives = np.arange(len(data["y"])) % ALTERNATIVES
    start = time.process_time()
    model.fit(
        np.column_stack([data[name] for name in FIXED + RANDOM]), data["y"], FIXED + RANDOM,
        alts=alternatives, ids=data["gid"], panels=data["pid"], n_draws=draws, verbose=0,
        randvars=dict.fromkeys(RANDOM, "n"),
        # It counts the zero that begins a Halton sequence among the elements dropped.
        halton_opts={"drop": BURN + 1},
    )  # fmt: skip
    seconds = time.process_time() - start
    return {"seconds": seconds, "ll": float(model.loglikelihood), "b": model.coeff_.tolist()}


def in_peer(python: str, columns: dict[str, Any], draws: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "choices.npz"), **columns)
        command = [python, __file__, "--as-peer", str(path), "--draws", str(draws)]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(command, env=one_thread, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def compare(python: str, path: str | None, draws: int) -> None:
    import pandas as pd

    from pystatml import Session

    frame = pd.read_stata(path).astype(float) if path else pd.DataFrame(simulated())
    peer = in_peer(python, {name: frame[name].to_numpy() for name in frame}, draws)
    session = Session(quiet=True, threads=1)
    session.use(frame)
    command = f"mixlogit y {FIXED[0]}, group(gid) id(pid) rand({' '.join(RANDOM)}) nrep({draws})"
    start = time.process_time()
    session.run(command)
    seconds, value = time.process_time() - start, session.e["ll"]

    # The two searches may end with other signs of the spreads, so compare at xlogit's estimates.
    session.run(f"capture {command} iterate(0) from({' '.join(map(repr, peer['b']))}, copy)")
    np.testing.assert_allclose(session.e["ll"], peer["ll"], rtol=1e-9)
    print(f"{len(frame):,} rows and {draws:,} draws; the likelihoods agree at xlogit's estimates")
    print(f"xlogit      {peer['seconds']:7.2f} s   log likelihood {peer['ll']:.4f}")
    print(f"pystata-ml  {seconds:7.2f} s   log likelihood {value:.4f}")
    print(f"ratio       {peer['seconds'] / seconds:7.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", default=sys.executable)
    parser.add_argument("--data")
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--as-peer", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_peer:
        print(json.dumps(fit_with_xlogit(arguments.as_peer, arguments.draws)))
    else:
        compare(arguments.peer, arguments.data, arguments.draws)


if __name__ == "__main__":
    main()
