"""The data sets in memory beside the current one, which Stata calls frames."""

from __future__ import annotations

from pystatml.data.dataset import Dataset


class DataFrames:
    """The current frame's data are the session's."""

    def __init__(self) -> None:
        self.current = "default"
        self.others: dict[str, Dataset] = {}

    def __contains__(self, name: str) -> bool:
        return name == self.current or name in self.others
