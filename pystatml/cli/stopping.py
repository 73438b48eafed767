"""Signals that ask a run to stop: Ctrl-C, and those by which a cluster ends a job."""

from __future__ import annotations

import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from pystatml.runtime.signals import Terminated

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU", "SIGBREAK")
_PATIENCE = 0.5  # seconds


class Stopper:
    """Turns a signal into an exception in the main thread.

    Python cannot raise one inside a long call, such as the inversion of a huge matrix. If the
    main thread has not answered in time, another calls `give_up`, which must end the process.
    """

    def __init__(self, give_up: Callable[[], object], spares_prompt: bool) -> None:
        self._give_up = give_up
        self._is_disarmed = False
        self._answered = threading.Event()
        #: Taken by whichever thread ends the run.
        self._ending = threading.Lock()
        numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        # One that is ignored, as under nohup, stays so.
        self._numbers = {each for each in numbers if signal.getsignal(each) != signal.SIG_IGN}
        if spares_prompt:
            self._numbers.discard(signal.SIGINT)

    def __enter__(self) -> None:
        for number in self._numbers:
            signal.signal(number, self._stop)
        self._start_watching()

    def __exit__(self, *_: object) -> None:
        """The run is ending: a second signal must not cost its JSON."""
        self._is_disarmed = True
        self._ending.acquire()

    def _stop(self, *_: object) -> None:
        self._answered.set()
        if not self._is_disarmed:
            raise Terminated

    def _start_watching(self) -> None:
        self._arrivals, self._announcer = socket.socketpair()
        self._announcer.setblocking(False)
        signal.set_wakeup_fd(self._announcer.fileno(), warn_on_full_buffer=False)
        with suppress(RuntimeError):  # no thread may start under a tight ulimit
            threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self._arrivals.recv(1)[0] not in self._numbers:
            pass
        if not self._answered.wait(_PATIENCE) and self._ending.acquire(blocking=False):
            self._give_up()
