import os
import signal
import threading

import pytest

from pystatml.numerics import threads


@pytest.fixture(params=[1, 3])
def pool(request, monkeypatch):
    pool = threads._Pool()
    pool.size = request.param
    monkeypatch.setattr(threads, "_pool", pool)
    yield pool
    pool.dismiss_threads()


def spans(lengthy):
    return threads.map_blocks(lambda *span: span, 5, 2, lengthy)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_does_not_wait_for_a_lengthy_block(pool):
    release, ended, caller = threading.Event(), [], threading.get_ident()

    def work(start, stop):
        assert threading.get_ident() != caller
        if start == 0:
            threading.Timer(0.05, signal.pthread_kill, [caller, signal.SIGUSR1]).start()
        release.wait(30)
        ended.append(start)

    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threads.map_blocks(work, 100, 1, lengthy=True)
    signal.signal(signal.SIGUSR1, before)
    assert spans(lengthy=True) == [(0, 2), (2, 4), (4, 5)]
    assert ended == []
    release.set()


@pytest.mark.parametrize("lengthy", [False, True])
def test_the_caller_works_alone_where_no_thread_can_start(pool, lengthy, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert spans(lengthy) == [(0, 2), (2, 4), (4, 5)]
