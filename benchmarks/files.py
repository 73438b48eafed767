"""Times reading and writing 1,000,000 x 20 beside pandas: python benchmarks/files.py"""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pystatml.data.dataset import Dataset
from pystatml.data.files.delimited import read_delimited, write_delimited
from pystatml.data.files.dta import read_dta, write_dta
from pystatml.data.variable import Variable

ROWS = 1_000_000


def sample() -> Dataset:
    rng = np.random.default_rng(0)
    kinds = ["byte", "int", "long", "float", "double"] * 4
    variables = {
        f"x{number}": Variable.of(rng.uniform(0, 100, ROWS).round(4), kind)
        for number, kind in enumerate(kinds)
    }
    return Dataset(ROWS, variables)


def with_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Ten of the numbers, an identifier, and two categories of which one needs quotes."""
    rng = np.random.default_rng(0)
    texts = {
        "person": [f"P{number}" for number in range(ROWS)],
        "city": rng.choice(["Zürich", "Bern", "Washington, DC"], ROWS),
        "day": rng.choice(["2020-01-01", "2021-02-03"], ROWS),
    }
    return frame.iloc[:, :10].round(4).assign(**texts)


def seconds(action: Callable[[], object]) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def compare(task: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    mine, other = seconds(ours), seconds(theirs)
    print(f"{task:<28}{mine:6.2f} s   pandas {other:5.2f} s   ratio {mine / other:4.2f}")


def peak_bytes(action: Callable[[], object]) -> int:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(folder: Path) -> None:
    data, dta, csv = sample(), folder / "data.dta", folder / "data.csv"
    write_dta(data, dta, replace=True)
    frame = pd.read_stata(dta)
    frame.round(4).to_csv(csv, index=False)
    compare("use", lambda: read_dta(dta), lambda: pd.read_stata(dta))
    compare(
        "use, and touch every column",
        lambda: read_dta(dta).columns(data.variables),
        lambda: pd.read_stata(dta),
    )
    print(
        f"peak memory of use: {peak_bytes(lambda: read_dta(dta)) / dta.stat().st_size:.2f} x file"
    )
    compare(
        "save",
        lambda: write_dta(data, dta, replace=True),
        lambda: frame.to_stata(dta, version=118, write_index=False),
    )
    compare("import delimited", lambda: read_delimited(csv), lambda: pd.read_csv(csv))
    text = folder / "text.csv"
    with_text(frame).to_csv(text, index=False)
    compare("import delimited, with text", lambda: read_delimited(text), lambda: pd.read_csv(text))
    compare(
        "export delimited",
        lambda: write_delimited(data, csv, replace=True),
        lambda: frame.to_csv(csv, index=False),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
