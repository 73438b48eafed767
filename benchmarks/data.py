"""Times generate, sort, egen and merge on a million rows, beside the same work in pandas."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pystatml import Session

ROWS, PANELS, REPEATS = 1_000_000, 100_000, 5


def panel() -> pd.DataFrame:
    random = np.random.default_rng(0)
    ids = random.integers(0, PANELS, ROWS)
    return pd.DataFrame(
        {
            "row": random.permutation(ROWS),
            "id": ids,
            "code": random.integers(0, 10**12, PANELS)[ids],
            "year": random.integers(1990, 2020, ROWS),
            "x": random.normal(size=ROWS),
            "y": random.normal(size=ROWS),
        }
    )


def jobs(frame: pd.DataFrame, folder: Path) -> dict[str, Callable[[], object]]:
    """Each command with its counterpart. Both read the file of a merge, and sort by its keys."""

    def sort(*keys: str) -> Callable[[], object]:
        return partial(frame.sort_values, list(keys), kind="stable")

    def egen(statistic: str, *keys: str) -> Callable[[], object]:
        return lambda: frame.groupby(list(keys)).x.transform(statistic)

    def merge(*keys: str) -> Callable[[], object]:
        path, using = folder / f"{'_'.join(keys)}.dta", frame[list(keys)].drop_duplicates()
        using.assign(z=1.5).sample(frac=0.9, random_state=0).to_stata(path, write_index=False)
        return lambda: frame.merge(pd.read_stata(path), how="outer", on=keys, indicator=True)

    return {
        "generate z = exp(x) + 2*y": lambda: (np.exp(frame.x) + 2 * frame.y).astype("float32"),
        "generate z = x if year > 2000": lambda: frame.x.where(frame.year > 2000).astype("float32"),
        "sort x": sort("x"),
        "sort id": sort("id"),
        "sort code": sort("code"),
        "sort id year": sort("id", "year"),
        "sort id x": sort("id", "x"),
        "egen z = mean(x), by(id)": egen("mean", "id"),
        "egen z = total(x), by(year)": egen("sum", "year"),
        "egen z = total(x), by(code)": egen("sum", "code"),
        "egen z = max(x), by(id year)": egen("max", "id", "year"),
        "egen z = sd(x), by(id)": egen("std", "id"),
        "egen z = median(x), by(id)": egen("median", "id"),
        "egen z = median(x), by(year)": egen("median", "year"),
        "merge m:1 id using id": merge("id"),
        "merge m:1 code using code": merge("code"),
        "merge m:1 id year using id_year": merge("id", "year"),
        "merge 1:1 row using row": merge("row"),
    }


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    frame, session = panel(), Session(quiet=True)
    session.use(frame)
    print(f"{'Milliseconds':<34}{'pystata-ml':>12}{'pandas':>9}{'ratio':>8}")
    with TemporaryDirectory() as folder:
        session.run(f'cd "{folder}"\npreserve')
        for command, peer in jobs(frame, Path(folder)).items():
            times = []
            for _ in range(REPEATS):
                session.run("restore, preserve")
                times.append((seconds(partial(session.run, command)), seconds(peer)))
            ours, theirs = 1000 * np.min(times, axis=0)
            print(f"{command:<34}{ours:12.0f}{theirs:9.0f}{ours / theirs:8.2f}")


if __name__ == "__main__":
    main()
