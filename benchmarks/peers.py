"""Each fit beside its fastest peer, on the same data, in wall-clock seconds with all cores.

`make bench` installs the Python peers. R's survival package is used where Rscript is found.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit
from workloads import best_time, choices, names, our_fit, panels

from pystatml import Session

TRAVEL = "cmmprobit choice travelcost termtime, casevars(income)"
R_CLOGIT = """
suppressMessages(library(survival))
d <- read.csv(commandArgs(TRUE)[1])
fit <- function() clogit(y ~ x1 + x2 + x3 + x4 + x5 + strata(id), d)
cat(min(replicate(3, system.time(fit())[["elapsed"]])), sprintf("%.8f", fit()$loglik[2]))
"""


class Row(NamedTuple):
    work: str
    peer: str
    #: Seconds and the log likelihood.
    theirs: tuple[float, float]
    ours: tuple[float, float]
    #: How far the log likelihoods may lie apart.
    tolerance: float = 1e-3


def travel() -> Iterator[Row]:
    from pybhatlib.models.mnp import MNPControl, MNPModel

    session = Session(quiet=True)
    session.run("webuse travel")
    long = session.to_pandas().astype(float)
    wide = long.pivot(index="id", columns="mode")
    wide.columns = [f"{name}{mode:.0f}" for name, mode in wide.columns]
    picks = [f"choice{mode}" for mode in range(1, 5)]
    spec = {x: {pick: x + pick[-1] for pick in picks} for x in ("travelcost", "termtime")}
    for own in picks[1:]:
        for name, column in (("constant", "uno"), ("income", "income1")):
            spec[name + own[-1]] = {pick: column if pick == own else "sero" for pick in picks}
    model = MNPModel(wide, picks, spec=spec, control=MNPControl(verbose=0, seed=1))
    seconds, fit = best_time(model.fit)
    # pybhatlib approximates the probabilities, and reports the mean over cases.
    theirs = seconds, fit.loglik * len(wide)
    for work, options in (("cmmprobit, travel data", ""), ("by Newton", "technique(nr)")):
        yield Row(
            work, "pybhatlib", theirs, our_fit(long, f"{TRAVEL} {options}", "cmset id mode"), 2
        )


def whole_process() -> str:
    """The two take turns, so that a busy spell of the machine slows both."""

    def seconds(command: list[str]) -> float:
        run = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
        return best_time(run, repeats=1)[0]

    tool = str(Path(sys.executable).with_name("pystata-ml"))
    commands = (
        [sys.executable, "-c", "import numpy"],
        [tool, "webuse travel", "cmset id mode", TRAVEL],
    )
    floor, ours = np.median([list(map(seconds, commands)) for _ in range(21)], axis=0)
    return (
        f"The cmmprobit example as a process: {ours:.2f} s, which is {ours / floor:.1f} times "
        f"the {floor:.2f} s of import numpy (at most 4.5)"
    )


def random_effects() -> Iterator[Row]:
    from xlogit import MixedLogit

    frame, x = panels(800, 6, 3, 5), names(5)
    long = frame.loc[frame.index.repeat(3)].assign(alt=np.tile(range(3), len(frame)))
    columns = {f"{name}_{j}": long[name] * (long.alt == j) for j in (1, 2) for name in x}
    columns |= {f"constant_{j}": 1.0 * (long.alt == j) for j in (1, 2)}

    def fit(start: np.ndarray | None = None) -> MixedLogit:
        model = MixedLogit()
        model.fit(
            np.column_stack(list(columns.values())), (long.y == long.alt).to_numpy(), list(columns),
            alts=long.alt.to_numpy(), ids=long.index.to_numpy(), panels=long.id.to_numpy(),
            randvars={"constant_1": "n", "constant_2": "n"}, n_draws=500, verbose=0,
            halton_opts={"drop": 16}, init_coeff=start,
        )  # fmt: skip
        return model

    seconds, first = best_time(fit)
    # Each pattern of signs of the spreads has its own simulated maximum, and ours are positive.
    theirs = seconds, fit(np.append(first.coeff_[:-2], np.abs(first.coeff_[-2:]))).loglikelihood
    command = f"xtmlogit y {' '.join(x)}, i(id) baseoutcome(0)"
    work = "xtmlogit re, 800 x 6, "
    yield Row(work + "quadrature", "xlogit, 500 draws", theirs, our_fit(frame, command), 1)
    same_draws = our_fit(frame, f"{command} intmethod(halton)")
    yield Row(work + "500 draws", "xlogit, 500 draws", theirs, same_draws, 0.01)


def conditional_logit() -> Iterator[Row]:
    frame, work = choices(5000, 10, 5), "clogit, 5,000 x 10"
    ours = our_fit(frame, "clogit y x1-x5, group(id)")

    def fit() -> float:
        return float(ConditionalLogit(frame.y, frame[names(5)], groups=frame.id).fit(disp=0).llf)

    yield Row(work, "statsmodels", best_time(fit), ours, 0.01)
    if not shutil.which("Rscript"):
        print("R's survival was not run: Rscript is not installed.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "choices.csv"), index=False)
        printed = subprocess.check_output(["Rscript", "-e", R_CLOGIT, str(path)], text=True)
    seconds, value = map(float, printed.split())
    yield Row(work, "R's survival", (seconds, value), ours)


def large_samples() -> Iterator[Row]:
    for command, outcomes, peer in (("probit", 2, sm.Probit), ("mlogit", 3, sm.MNLogit)):
        frame = panels(1_000_000, 1, outcomes, 10, spread=0)
        y, x = frame.y.to_numpy(), sm.add_constant(frame[names(10)].to_numpy())
        theirs = best_time(partial(_statsmodels_value, peer, y, x))
        ours = our_fit(frame, f"{command} y x1-x10")
        yield Row(f"{command}, 1,000,000 x 10", "statsmodels", theirs, ours)


def _statsmodels_value(model: type, y: np.ndarray, x: np.ndarray) -> float:
    return float(model(y, x).fit(disp=0).llf)


def main() -> None:
    rows = []
    for comparison in (travel, random_effects, conditional_logit, large_samples):
        for row in comparison():
            gap = abs(row.theirs[1] - row.ours[1])
            if not gap <= row.tolerance:
                sys.exit(f"{row.work}: the log likelihoods are {row.theirs[1]} and {row.ours[1]}")
            rows.append(
                [row.work, row.peer, row.theirs[0], row.ours[0], row.theirs[0] / row.ours[0], gap]
            )
    seconds, _ = our_fit(panels(1000, 20, 4, 5), "xtmlogit y x1-x5, i(id) fe")
    rows.append(["xtmlogit fe, 1,000 x 20", "none", np.nan, seconds, np.nan, np.nan])
    table = pd.DataFrame(rows, columns=["work", "peer", "peer s", "our s", "ratio", "ll gap"])
    print(table.to_string(index=False, na_rep="", float_format="{:.3g}".format))
    print(whole_process())


if __name__ == "__main__":
    main()
