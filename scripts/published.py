"""Runs the examples in fixtures/published/, and prints each published figure beside ours.

docs/methods/published.md describes the files and the tolerances.
"""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

from pystatml import Session, StataError
from pystatml.data.files.locate import cached_path, local_path, url_path

FOLDER = Path(__file__).resolve().parents[1] / "fixtures" / "published"

# Stata stops once g' inv(-H) g < 1e-5, which is this many standard errors from the maximum.
SHARE_OF_SE = math.sqrt(1e-5)
# For standard errors, and other statistics that move with the point where the search stopped.
RELATIVE_TOLERANCE = 0.005

_NUMBER = r"(-?\d*\.?\d+)(?:\[(\w)\])?"
_CELL = re.compile(rf"(~?){_NUMBER}(?: \({_NUMBER}\))?")
_BETWEEN_CELLS = re.compile(r"\s+(?![(\s])")
_HEADER = re.compile(r"(source|data|private|tolerance|note \w): (.+)")
_LOGGED = re.compile(r"^Iteration \d+: +Log [\w-]+ = +(\S+)", re.MULTILINE)
_LOG_LINE = "log line "


@dataclass(frozen=True)
class Figure:
    """A published number, and the expression that gives ours once `fit` is restored."""

    fit: str
    expression: str
    printed: Decimal
    allowance: float
    note: str | None

    @property
    def tolerance(self) -> float:
        """The allowance, but at least one unit in the last decimal. Counts must be exact."""
        decimals = -int(self.printed.as_tuple().exponent)
        return max(self.allowance, 10.0**-decimals if decimals else 1e-9)


@dataclass(frozen=True)
class Comparison:
    figure: Figure
    ours: float

    @property
    def gap(self) -> float:
        return abs(self.ours - float(self.figure.printed))

    @property
    def verdict(self) -> str:
        if self.gap <= self.figure.tolerance * (1 + 1e-6):
            return "within"
        return "noted" if self.figure.note and math.isfinite(self.ours) else "MISSED"

    @property
    def digits(self) -> tuple[int, int]:
        """How many significant digits agree, to half a unit in the last, and how many there are."""
        first, count = self.figure.printed.adjusted(), len(self.figure.printed.as_tuple().digits)
        return sum(self.gap <= 0.5 * 10.0 ** (first - k) for k in range(count)), count


@dataclass
class Example:
    script: Path
    header: dict[str, str] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)


class DataUnavailable(Exception):
    """The example cannot be run; the message says why."""


def read_example(script: Path) -> Example:
    example, fits, log = Example(script), [""], []
    for line in script.with_suffix(".txt").read_text(encoding="utf-8").splitlines():
        if entry := _HEADER.fullmatch(line):
            example.header[entry[1]] = entry[2]
        elif line.startswith("fit:"):
            fits = line.split()[1:]
        elif line.startswith("log:"):
            log += line.split()[1:]
        elif line and not line.startswith("#"):
            name, *cells = _BETWEEN_CELLS.split(line)
            for fit, cell in zip(fits, cells, strict=True):
                example.figures += _read_cell(fit, name, cell)
    example.figures += [
        Figure("", f"{_LOG_LINE}{number}", Decimal(value), 0.0, None)
        for number, value in enumerate(log, 1)
    ]
    if example.header.get("tolerance") == "last digit":
        example.figures = [replace(figure, allowance=0.0) for figure in example.figures]
    order = [figure.fit for figure in example.figures]
    example.figures.sort(key=lambda figure: order.index(figure.fit))
    return example


def _read_cell(fit: str, name: str, cell: str) -> list[Figure]:
    if not (parts := _CELL.fullmatch(cell)):
        raise ValueError(f"{name}: {cell} is not a figure")
    is_derived, value, note, se, se_note = parts.groups()
    if not se:
        allowance = RELATIVE_TOLERANCE * abs(float(value)) if is_derived else 0.0
        return [Figure(fit, name, Decimal(value), allowance, note)]
    return [
        Figure(fit, f"_b[{name}]", Decimal(value), SHARE_OF_SE * float(se), note),
        Figure(fit, f"_se[{name}]", Decimal(se), RELATIVE_TOLERANCE * float(se), se_note),
    ]


def data_arguments(example: Example, offline: bool) -> list[str]:
    """Makes sure that the data are on this machine. A private file's path goes to the do-file."""
    if name := example.header.get("private"):
        if path := local_path(name):
            return [f'"{path.resolve().as_posix()}"']
        raise DataUnavailable(f"{name} is not public, and not in PYSTATML_DATA")
    if url := example.header.get("data"):
        name = url.rpartition("/")[2]
        if local_path(name) or cached_path(url).is_file():
            return []
        if offline:
            raise DataUnavailable(f"offline, and {name} is not in PYSTATML_DATA or the cache")
        try:
            url_path(url)
        except StataError as error:
            raise DataUnavailable(f"{url} could not be had: {error.message}") from None
    return []


def compare(example: Example, offline: bool, arguments: Sequence[str] = ()) -> list[Comparison]:
    """Runs the do-file in its own folder, and evaluates the figures in the session it leaves."""
    words = " ".join([*data_arguments(example, offline), *arguments])
    session = Session(quiet=True)
    printed = session.run(
        f'cd "{example.script.parent.as_posix()}"\ndo {example.script.name} {words}'
    )
    log = [float(value) for value in _LOGGED.findall(printed)]
    return [Comparison(figure, _evaluate(session, figure, log)) for figure in example.figures]


def _evaluate(session: Session, figure: Figure, log: Sequence[float]) -> float:
    if figure.expression.startswith(_LOG_LINE):
        number = int(figure.expression.removeprefix(_LOG_LINE))
        return log[number - 1] if number <= len(log) else math.nan
    if figure.fit:
        session.run(f"estimates restore {figure.fit}")
    text = session.run(f"display %24.16e {figure.expression}").strip()
    return math.nan if text == "." else float(text)


def table(example: Example, comparisons: Sequence[Comparison]) -> Iterator[str]:
    width = max(len(figure.expression) for figure in example.figures)
    yield f"  {'':{width}} {'published':>12} {'ours':>14} {'digits':>8} {'tolerance':>10}"
    fit = ""
    for comparison in comparisons:
        figure, (agreeing, count) = comparison.figure, comparison.digits
        if figure.fit != fit:
            yield (fit := figure.fit) or "iterations"
        remark = {"within": "", "noted": f"see note {figure.note}", "MISSED": "MISSED"}
        yield (
            f"  {figure.expression:{width}} {figure.printed:>12f} {comparison.ours:>14.9g} "
            f"{f'{agreeing} of {count}':>8} {figure.tolerance:>10.1e}  {remark[comparison.verdict]}"
        ).rstrip()
    yield from (f"{key}: {text}" for key, text in example.header.items() if key.startswith("note"))


def report(example: Example, offline: bool) -> tuple[str, str]:
    """Prints one example's table; returns its status, and the details for the summary."""
    print(f"\n== {example.script.stem}\n{example.header['source']}", flush=True)
    started = time.perf_counter()
    try:
        comparisons = compare(example, offline)
    except DataUnavailable as reason:
        print(f"not run: {reason}")
        return "not run", str(reason)
    except StataError as error:
        print(error)
        return "FAILED", f"stopped with r({error.rc})"
    print(*table(example, comparisons), sep="\n")
    counts = Counter(comparison.verdict for comparison in comparisons)
    details = ", ".join(
        f"{counts[key]} {key}" for key in ("within", "noted", "MISSED") if counts[key]
    )
    status = "FAILED" if counts["MISSED"] else "passed"
    return status, f"{details} ({time.perf_counter() - started:.1f} s)"


def main(words: Sequence[str] | None = None, folder: Path = FOLDER) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("starts", nargs="*", metavar="NAME", help="examples whose names start so")
    parser.add_argument("--offline", action="store_true", help="download no data")
    options = parser.parse_args(words)
    scripts = sorted(folder.glob("*.do"))
    for start in options.starts:
        if not any(script.name.startswith(start) for script in scripts):
            parser.error(f"no example's name starts with {start}")
    # A do-file that names a URL would otherwise download it anew.
    with patch.dict(os.environ, {"PYSTATML_OFFLINE": "1"} if options.offline else {}):
        results = {
            script.stem: report(read_example(script), options.offline)
            for script in scripts
            if script.name.startswith(tuple(options.starts) or "")
        }
    print("\n== Summary")
    for name, (status, details) in results.items():
        print(f"{name:{max(map(len, results))}}  {status:7}  {details}")
    counts = Counter(status for status, _ in results.values())
    print(f"\n{counts['passed']} passed, {counts['FAILED']} failed, {counts['not run']} not run")
    return 1 if counts["FAILED"] else 0


if __name__ == "__main__":
    sys.exit(main())
