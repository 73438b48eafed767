"""What a cluster does to a job: signals, limits and missing streams."""

import json
import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and a shell")

FIT = ["quietly sysuse wagepan", "quietly regress lwage educ"]
# `sleep` stands in for a call into compiled code, which no signal handler can interrupt.
STUCK = """
import signal, time
from pystatml.cli import main
def stuck(seconds, sleep=time.sleep):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    print(flush=True)
    sleep(600)
time.sleep = stuck
main()
"""


def in_shell(line, *arguments):
    command = ["sh", "-c", line, "sh", sys.executable, "-m", "pystatml", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("start", "name"), [(["-m", "pystatml"], "SIGXCPU"), (["-c", STUCK], "SIGTERM")]
)
def test_a_stopped_job_keeps_its_fits(start, name, tmp_path):
    report = tmp_path / "a.json"
    last = ["sleep 1"] if "-c" in start else ["display 1", "sleep 60000"]
    command = [sys.executable, *start, "--json", report, *FIT, *last]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(getattr(signal, name))
        try:
            assert process.wait(30) == 130
        finally:
            process.kill()
    assert len(json.loads(report.read_text())["estimates"]) == 1


def test_closed_streams():
    assert in_shell('"$@" <&- >&- 2>&-', "display 1").returncode == 0
    assert in_shell('"$@" <&-').returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore the limit")
def test_ulimit_counts_as_the_memory_available():
    done = in_shell('ulimit -v 2097152; "$@"', "set obs 200000000")
    assert "would take 3.0 GB, and 2.0 GB is available" in done.stderr
