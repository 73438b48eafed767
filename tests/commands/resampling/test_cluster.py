"""--dask, against a real scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys

import pytest
from distributed import Client

from pystatml import StataError
from pystatml.commands.resampling import workers

COMMANDS = [
    "webuse wagepan",
    "generate job = ceil(occupation/3)",
    "xtmlogit job exper if nr < 3000, nolog vce(bootstrap, reps(120) seed(1))",
]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def start(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@pytest.fixture
def cluster():
    address = free_address()
    port = address.rpartition(":")[2]
    processes = [start("scheduler", "--port", port, "--dashboard-address", "127.0.0.1:0")]
    processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def run(tmp_path, *flags, at_replicate=None):
    """The JSON's e(V). `at_replicate` is called once the 30th replicate is in."""
    command = [sys.executable, "-m", "pystatml", "--json", "out.json", *flags, *COMMANDS]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        printed = ""
        while at_replicate and ".30" not in printed.partition("replications")[2]:
            printed += process.stdout.read(1) or pytest.fail(printed)
        if at_replicate:
            at_replicate()
        process.communicate(timeout=120)
    report = json.loads((tmp_path / "out.json").read_text())
    assert report["rc"] == 0, report["error"]
    return report["e"]["V"]["values"]


def test_a_cluster_gives_the_local_result_even_when_a_worker_dies(cluster, tmp_path):
    address, processes = cluster
    local = run(tmp_path, "--threads", "1")
    assert run(tmp_path, "--dask", address) == local
    assert run(tmp_path, "--dask", address, at_replicate=processes[1].kill) == local


def test_an_address_where_nothing_answers_is_a_clear_error(stata, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_TO_CONNECT", 1)
    stata._session.settings.dask = free_address()
    with pytest.raises(StataError, match="no Dask scheduler answers at tcp://127.0.0.1"):
        stata.run("webuse wagepan\nbootstrap: regress lwage educ")
