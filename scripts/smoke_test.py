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


def output(*arguments: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output([COMMAND, *arguments], cwd=folder, text=True, timeout=600)


def estimates(*arguments: str) -> dict[str, Any]:
    return json.loads(output("--quiet", "--json", "-", *arguments))["e"]


def main() -> None:
    assert "cmmprobit" in output("help")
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
