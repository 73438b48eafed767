"""Effective draws for each CPU second of bayes: xtmlogit on wagepan, beside NumPyro's NUTS.

Both sample the same posterior on one core, and their times include the warm-up, which is a
quarter of the draws on each side.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from pystatml import Session

EFFICIENCY_GOAL, SPEED_GOAL = 0.25, 10


def wagepan() -> Session:
    session = Session(quiet=True, threads=1)
    session.run("webuse wagepan\ngenerate job = 1 + (occupation > 4) + (occupation > 6)")
    return session


def numpyro(python: str, warmup: int, draws: int) -> dict:
    data = wagepan().to_pandas().assign(one=1)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := Path(folder, "data.npz"),
            x=data[["educ", "exper", "married", "one"]].to_numpy(float),
            job=data["job"].to_numpy(int) - 1,
            panel=data["nr"].factorize()[0],
        )
        script = Path(__file__).with_name("bayes_numpyro.py")
        return json.loads(subprocess.check_output([python, script, path, str(warmup), str(draws)]))


def rate(name: str, ess: float, seconds: float) -> float:
    print(f"{name:11}{ess:6.0f} effective draws in {seconds:5.1f} s: {ess / seconds:6.1f} a second")
    return ess / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a Python that has NumPyro")
    parser.add_argument("--warmup", type=int, default=500, help="NumPyro's")
    parser.add_argument("--draws", type=int, default=2000, help="NumPyro's")
    arguments = parser.parse_args()
    session, start = wagepan(), time.process_time()
    session.run("bayes, rseed(1): xtmlogit job educ exper married, i(nr)")
    seconds, e = time.process_time() - start, session.e
    least = e["ess"].to_numpy().min()
    ours = rate("pystata-ml", least, seconds)
    print(f"least efficiency {e['eff_min']:.2f} (goal {EFFICIENCY_GOAL})")
    if not arguments.peer:
        return
    peer = numpyro(arguments.peer, arguments.warmup, arguments.draws)
    theirs = rate("NumPyro", peer["ess"], peer["seconds"])
    print(f"NumPyro takes {peer['steps']:.0f} gradients for each draw")
    print(f"ratio {ours / theirs:.1f} (goal {SPEED_GOAL})")
    gaps = np.abs(e["mean"].to_numpy() - peer["means"]) / e["sd"].to_numpy()
    print(f"the means differ by at most {gaps.max():.2f} posterior standard deviations")


if __name__ == "__main__":
    main()
