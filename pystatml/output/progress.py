"""A progress bar for long work, shown on a terminal only."""

from __future__ import annotations

import sys
import time
from types import TracebackType
from typing import Any

SECONDS_BEFORE_SHOWING = 2.0


class Progress:
    """Appears once the work has taken a while, and vanishes at `hide` or the end."""

    def __init__(self, enabled: bool, description: str, total: int | None = None) -> None:
        self._enabled = enabled and sys.stderr.isatty()
        self._description = description
        self._total = total
        self._done = 0
        self._started = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.hide()

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._enabled and time.monotonic() - self._started > SECONDS_BEFORE_SHOWING:
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=self._done)

    def hide(self) -> None:
        """Clear the bar, so that a line can be printed; it returns at the next `advance`."""
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _new_bar(self) -> Any:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._description, total=self._total)
        bar.start()
        return bar
