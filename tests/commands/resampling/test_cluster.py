"""--dask, against a real scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import closing

import dask
import pytest
from distributed import Client, LocalCluster

from pystatml import StataError
from pystatml.commands.bayes.running import Sampling
from pystatml.commands.resampling import workers

COMMANDS = [
    "webuse wagepan",
    "generate job = ceil(occupation/3)",
    "xtmlogit job exper if nr < 3000, fe nolog vce(bootstrap, reps(120) seed(1))",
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


@pytest.fixture
def threads(monkeypatch):
    """A cluster within this process, which starts and stops in a moment."""
    monkeypatch.setattr(workers, "SECONDS_TO_CONNECT", 0.5)
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_LOOKS", 0.05)
    monkeypatch.setattr(workers, "_connect", lambda at: Client(at, set_as_default=False))
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **on_loopback) as cluster:
        yield cluster


def idle_workers(cluster, warn=print):
    return closing(workers.ClusterWorkers(Sampling(None), cluster.scheduler_address, warn))


def test_the_last_worker_is_awaited_with_a_note_and_then_given_up(threads):
    notes = []
    with idle_workers(threads, notes.append) as pool:
        threads.sync(threads.workers[0].close)
        with pytest.raises(StataError, match="has no usable workers") as caught:
            pool.submit([])()
    assert caught.value.rc == 677
    assert len(notes) == 1 and "has no worker; waiting" in notes[0]


def test_a_lost_scheduler_is_a_clear_error(threads):
    with idle_workers(threads) as pool:
        threads.sync(threads.workers[0].close)
        wait = pool.submit([])
        with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
            threads.sync(threads.scheduler.close)
            with pytest.raises(StataError, match="connection to the Dask scheduler .* was lost"):
                wait()
            threads.close()


def test_chains_have_the_same_bits_on_any_number_of_workers(stata, threads):
    stata.run("webuse wagepan\nkeep if nr < 300")
    found = []
    for count in range(3):
        if count:
            threads.scale(count)
            threads.wait_for_workers(count)
            stata._session.settings.dask = threads.scheduler_address
        stata.run("bayes, rseed(3) mcmcsize(20) burnin(10) nchains(2): logit union exper")
        found.append(stata.matrix("e(Cov)").tobytes())
    assert len(set(found)) == 1


def test_an_address_where_nothing_answers_is_a_clear_error(stata, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_TO_CONNECT", 1)
    stata._session.settings.dask = free_address()
    with pytest.raises(StataError, match="no Dask scheduler answers at tcp://127.0.0.1"):
        stata.run("webuse wagepan\nbootstrap: regress lwage educ")
