"""How the fits scale with threads, and in time and peak memory with the size of the data."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd
from workloads import choices, our_fit, panels

RANDOM_EFFECTS, FIXED_EFFECTS = "xtmlogit y x1-x5, i(id)", "xtmlogit y x1-x5, i(id) fe"
PROBIT = "asmprobit y x1-x3, case(id) alternatives(alt) technique(nr)"
MIXED = "mixlogit y x1, rand(x2 x3) group(id) nrep(500)"
# A child's peak memory starts from its parent's size, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
PEAK_UNITS_A_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def threads() -> None:
    print("Seconds on one thread and on two, and their ratio")
    for title, frame, command in (
        ("cmmprobit, 5,000 x 4", choices(5000, 4, 3, normal=True), PROBIT),
        ("xtmlogit re, 5,000 x 6", panels(5000, 6, 4, 5), RANDOM_EFFECTS),
        ("xtmlogit fe, 1,000 x 20", panels(1000, 20, 4, 5), FIXED_EFFECTS),
        ("mixlogit, 5,000 x 4", choices(5000, 4, 3), MIXED),
    ):
        # They take turns, so that a busy spell of the machine slows both.
        turns = [[our_fit(frame, command, threads=count)[0] for count in (1, 2)] for _ in range(3)]
        one, two = map(median, zip(*turns, strict=True))
        print(f"{title:<32}{one:8.2f}{two:8.2f}{one / two:8.2f}")


def whole_run(frame: pd.DataFrame, command: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a process that loads the data and fits the model."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_stata(path := Path(folder, "data.dta"), write_index=False)
        fit = [sys.executable, "-m", "pystatml", "-q", "-u", str(path), command]
        seconds, peak = subprocess.check_output([sys.executable, "-c", LAUNCHER, *fit]).split()
    return float(seconds), int(peak) / PEAK_UNITS_A_MEGABYTE


def sizes() -> None:
    print("Seconds and peak MB of the whole process, at 10,000 and 100,000 cases or panels")
    works: list[tuple[str, Callable[[int], pd.DataFrame], str]] = [
        # The default number of points grows with the cases, so it is held fixed here.
        ("cmmprobit, 6 alternatives", lambda n: choices(n, 6, 3, True), f"{PROBIT} intpoints(200)"),
        ("xtmlogit re, 6 periods", lambda n: panels(n, 6, 3, 5), RANDOM_EFFECTS),
        ("xtmlogit fe, 6 periods", lambda n: panels(n, 6, 3, 5), FIXED_EFFECTS),
    ]
    for title, make, command in works:
        runs = [whole_run(make(count), command) for count in (10_000, 100_000)]
        print(f"{title:<32}" + "".join(f"{seconds:8.1f} s{peak:6.0f} MB" for seconds, peak in runs))


if __name__ == "__main__":
    sizes()
    threads()
