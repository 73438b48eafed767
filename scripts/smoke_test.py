"""Runs the main jobs with the pystata-ml installed beside this Python, in an empty folder."""

from __future__ import annotations

import json
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

COMMAND = Path(sysconfig.get_path("scripts"), "pystata-ml")
TRAVEL = ["webuse travel", "cmset id mode"]
PROBIT = "cmmprobit choice travelcost termtime, casevars(income)"
JOBS = ["webuse wagepan", "generate job = 1 + (occupation > 4) + (occupation > 6)"]
LOGIT = "xtmlogit job exper i.married, baseoutcome(1)"
# What differs between systems: paths, encodings, open files, the bits of missing values and of
# random numbers, and the width of sums.
EVERYDAY = r"""
mkdir "für später"
cd "für später"
log using run, text
set obs 3
set seed 12345
generate double x = rnormal()
assert abs(x[1] - 0.95919998379642624) < 1e-15
generate y = cond(_n == 1, .z, _n / 10)
generate town = "Łódź"
save towns
use "`c(pwd)'\\towns", clear
save towns, replace
export delimited towns, replace
import delimited towns, clear asdouble
assert y[1] == .z & y[1] > .a
mata: assert(quadsum((1e17, 1, -1e17)) == 1)
tempfile copy
save "`copy'"
merge 1:1 x using "`copy'", assert(match)
display town[1]
log close
erase run.log
"""


def output(*arguments: str, script: str = "") -> str:
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output(
            [COMMAND, *arguments], input=script, cwd=folder, encoding="utf-8", timeout=600
        )


def status_with_closed_pipe() -> int:
    endless = [COMMAND, "while 1 {\ndisplay 1\n}"]
    with subprocess.Popen(endless, stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.close()
        return process.wait(timeout=600)


def estimates(*arguments: str) -> dict[str, Any]:
    return json.loads(output("--quiet", "--json", "-", *arguments))["e"]


def main() -> None:
    overview = output("help")
    assert "cmmprobit" in overview
    assert Path(overview.splitlines()[-1].strip(), "README.md").is_file(), "the manual"
    assert "\nŁódź\n" in output(script=EVERYDAY)
    assert status_with_closed_pipe() == 141
    assert abs(estimates(*TRAVEL, PROBIT)["ll"] + 190.09322) < 1e-5, "the manual's example 1"
    for model in ("re", "fe"):
        assert estimates(*JOBS, f"{LOGIT} {model}")["converged"] == 1
    # Enough replicates that workers are started.
    bootstrap = [*JOBS, f"{LOGIT} vce(bootstrap, reps(50) seed(1))"]
    alone, shared = (estimates("--threads", count, *bootstrap)["V"] for count in "12")
    assert alone == shared, "workers changed the bootstrap"
    print(f"{COMMAND} works")


if __name__ == "__main__":
    main()
