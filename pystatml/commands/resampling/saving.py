"""Replicates as a data set, and the saving() option."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from pystatml.commands.resampling.statistics import Statistics
from pystatml.data.dataset import Dataset
from pystatml.data.files.atomic import require_writable
from pystatml.data.files.dta import write_dta
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options


class Saving(NamedTuple):
    path: Path | None
    replace: bool
    #: The storage type of the replicates. Stata rounds them to float unless told otherwise.
    kind: str

    def write(self, data: Dataset) -> None:
        if self.path:
            write_dta(data, self.path, replace=self.replace)


def saving_from(session: Session, options: Options) -> Saving:
    """Checked before the replicates are run, not after."""
    name, option_text = scan.partition(options.raw("saving"), ",")
    suboptions = parse_options(option_text or "", "replace DOUBle")
    path = session.path(name, ".dta") if "saving" in options else None
    if path and path.exists() and "replace" not in suboptions:
        raise StataError(602, f"file {path.name} already exists", "Use saving(FILE, replace).")
    if path:
        require_writable(path)
    is_double = "double" in suboptions or "double" in options
    return Saving(path, "replace" in suboptions, "double" if is_double else "float")


def as_dataset(statistics: Statistics, values: Floats, kind: str, label: str) -> Dataset:
    variables = {
        item.variable: Variable.of(column, kind, item.expression[:80])
        for item, column in zip(statistics.items, values.T, strict=True)
    }
    data = Dataset(len(values), variables)
    data.label = label[:80]
    return data
