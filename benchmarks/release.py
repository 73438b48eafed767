"""The slowest fits beside release 0.1, in CPU seconds on one thread.

A workload is a do-file that makes its data, and fits between `timer on 1` and `timer off 1`.
Release 0.1 is built once from this repository's history, into build/release-0.1.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COMMIT = "a64be29"
CACHE = ROOT / "build" / "release-0.1"
#: How many times as fast as release 0.1 each workload is meant to be.
GOALS = {"evaluator_d0": 10, "evaluator_mvnp": 3, "five_outcomes": 2, "eight_alternatives": 2}
# A share of the log likelihood. Two searches may end with GHK's dimensions in different orders.
SAME_MAXIMUM = 1e-6
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Fit(NamedTuple):
    seconds: float
    maximum: float


def built_release() -> Path:
    if CACHE.exists():
        return CACHE
    print(f"Building commit {COMMIT} into {CACHE}", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        archive, installed = Path(scratch, "release.zip"), Path(scratch, "installed")
        export = ["git", "-C", ROOT, "archive", "--prefix=release/", "-o", archive, COMMIT]
        if not shutil.which("git") or subprocess.run(export, check=False).returncode:
            sys.exit(f"Commit {COMMIT} is not at hand. Use a full git clone, or give --old.")
        install = ["install", "--quiet", "--no-deps", "--target", installed, archive]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
        CACHE.parent.mkdir(exist_ok=True)
        shutil.move(installed, CACHE)
    return CACHE


def fit_here(workload: Path) -> Fit:
    from pystatml import Session

    parts = re.split(r"^timer o(?:n|ff) 1$", workload.read_text(), flags=re.MULTILINE)
    if len(parts) != 3:
        sys.exit(f"{workload} needs one `timer on 1` and one `timer off 1`.")
    session = Session(quiet=True, threads=1)
    session.run(parts[0])
    start = time.process_time()
    session.run(parts[1])
    seconds = time.process_time() - start
    if not session.e["converged"]:
        sys.exit(f"{workload} did not converge.")
    return Fit(seconds, session.e["ll"])


def fit_apart(workload: Path, package_folder: Path | None) -> Fit:
    """In a process of its own, with the pystatml that is installed or that the folder holds."""
    environment = os.environ | ONE_THREAD
    if package_folder:
        environment["PYTHONPATH"] = str(package_folder)
    command = [sys.executable, __file__, "--fit", str(workload)]
    printed = subprocess.check_output(command, env=environment, text=True)
    return Fit(*map(float, printed.split()))


def compare(workloads: list[Path], old_folder: Path) -> None:
    print(f"{'workload':<20}{'0.1, s':>9}{'now, s':>9}{'ratio':>8}{'goal':>6}{'ll gap':>9}")
    for workload in workloads:
        old, new = fit_apart(workload, old_folder), fit_apart(workload, None)
        gap, goal = abs(new.maximum - old.maximum), GOALS.get(workload.stem, "")
        times = f"{old.seconds:9.2f}{new.seconds:9.2f}{old.seconds / new.seconds:8.1f}"
        print(f"{workload.stem:<20}{times}{goal:>6}{gap:9.0e}", flush=True)
        if not gap <= SAME_MAXIMUM * abs(old.maximum):
            sys.exit(f"The maxima differ: {old.maximum} in release 0.1, and {new.maximum} now.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the workloads to run; by default, all")
    parser.add_argument("--old", type=Path, help="a folder that holds release 0.1's pystatml/")
    parser.add_argument(
        "--workloads", type=Path, default=ROOT / "benchmarks" / "large", help="a folder of do-files"
    )
    parser.add_argument("--fit", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.fit:
        print(*fit_here(arguments.fit))
        return
    found = {path.stem: path for path in sorted(arguments.workloads.glob("*.do"))}
    if not found or set(arguments.names) - set(found):
        parser.error(f"the workloads in {arguments.workloads} are: {', '.join(found) or 'none'}")
    if arguments.old and not (arguments.old / "pystatml").is_dir():
        parser.error(f"{arguments.old} holds no pystatml/")
    compare([found[name] for name in arguments.names or found], arguments.old or built_release())


if __name__ == "__main__":
    main()
