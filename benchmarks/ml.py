"""Times three fits by ml on one thread, against NumPy, the GHK kernel and gretl."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from pystatml import Session
from pystatml.numerics.ghk import UniformColumns

DRAWS, REPEATS = 50, 3
# So that the interpreter runs the evaluator at every point. release.py times the exact derivatives.
NUMERICAL = "set autodiff off\n"

# Haan and Uhlendorff's model: three outcomes, two correlated school effects, a loop over draws.
SCHOOLS = f"""
program schools
    args todo b lnf
    tempvar xb2 xb3 e2 e3 q1 q2 q3 logp cumulated product mean
    tempname l11 l21 l22
    mleval `xb2' = `b', eq(1)
    mleval `xb3' = `b', eq(2)
    mleval `l11' = `b', eq(3) scalar
    mleval `l21' = `b', eq(4) scalar
    mleval `l22' = `b', eq(5) scalar
    local s11 = `l11'
    local s21 = `l21'
    local s22 = `l22'
    quietly {{
        foreach name in e2 e3 q1 q2 q3 logp cumulated product mean {{
            generate double ``name'' = 0
        }}
        forvalues r = 1/{DRAWS} {{
            replace `e2' = v`r'*`s11'
            replace `e3' = w`r'*`s22' + v`r'*`s21'
            replace `q1' = 1/(1 + exp(`xb2' + `e2') + exp(`xb3' + `e3'))
            replace `q2' = exp(`xb2' + `e2')*`q1'
            replace `q3' = exp(`xb3' + `e3')*`q1'
            replace `logp' = ln(`q1'*is1 + `q2'*is2 + `q3'*is3)
            by school: replace `cumulated' = sum(`logp')
            by school: replace `product' = exp(`cumulated'[_N]) if _n == _N
            by school: replace `mean' = `mean' + `product' if _n == _N
        }}
    }}
    mlsum `lnf' = ln(`mean'/{DRAWS}) if `mean'
end
sort school
"""

TRIVARIATE = """
program trivariate
    args lnf xb1 xb2 xb3 c21 c31 c32
    tempvar p s1 s2 s3
    tempname L
    quietly {
        forvalues m = 1/3 {
            generate double `s`m'' = 2*${ML_y`m'} - 1
        }
        matrix `L' = I(3)
        matrix `L'[2, 1] = (`c21'[1], sqrt(1 - `c21'[1]^2))
        matrix `L'[3, 1] = (`c31'[1], `c32'[1], sqrt(1 - `c31'[1]^2 - `c32'[1]^2))
        egen `p' = mvnp(`xb1' `xb2' `xb3'), chol(`L') draws(500) prefix(z) signs(`s1' `s2' `s3')
        replace `lnf' = ln(`p')
    }
end
mdraws, draws(250) neq(3) prefix(z) random antithetics
"""

PROBIT = """
program probit_lf
    args lnf xb
    quietly replace `lnf' = ln(normal(`xb')) if $ML_y1 == 1
    quietly replace `lnf' = ln(normal(-`xb')) if $ML_y1 == 0
end
"""

GRETL = """
open "{file}" --quiet
list X = x1 x2 x3 x4 x5 const
matrix b = zeros(6, 1)
mle ll = y*ln(cnorm(xb)) + (1 - y)*ln(cnorm(-xb))
    series xb = lincomb(X, b)
    params b
end mle --hessian --quiet
printf "result %.6f\\n", $lnl
"""


def session_with(frame: pd.DataFrame, commands: str) -> Session:
    session = Session(quiet=True, threads=1)
    session.use(frame)
    session.run(commands)
    return session


def seconds(job: Callable[[], object], repeats: int = REPEATS) -> float:
    """The least CPU time of this thread."""
    times = []
    for _ in range(repeats):
        start = time.thread_time()
        job()
        times.append(time.thread_time() - start)
    return min(times)


def school_data() -> pd.DataFrame:
    generator = np.random.default_rng(1)
    school = np.sort(generator.integers(0, 48, 1313))
    girl = generator.integers(0, 2, len(school)).astype(float)
    effects = (generator.normal(size=(48, 2)) @ [[0.7, 0.7], [0, 0.5]])[school]
    utilities = np.column_stack([0 * girl, 0.6 + 0.5 * girl, girl - 0.5])
    utilities[:, 1:] += effects
    outcome = (utilities + generator.gumbel(size=utilities.shape)).argmax(axis=1) + 1
    columns = {f"is{j}": 1.0 * (outcome == j) for j in (1, 2, 3)}
    for name in (f"{letter}{r + 1}" for letter in "vw" for r in range(DRAWS)):
        columns[name] = generator.normal(size=48)[school]
    return pd.DataFrame({"school": school, "girl": girl, **columns})


def schools_in_numpy(data: dict[str, Any], b: Any) -> float:
    """The evaluator's statements, one for one."""
    is_last = np.append(np.diff(data["school"]) != 0, True)
    starts = np.flatnonzero(np.append(True, is_last[:-1]))
    sizes = np.diff(starts, append=len(is_last))
    first, last = np.repeat(starts, sizes), np.repeat(starts + sizes - 1, sizes)
    xb2, xb3 = b[0] * data["girl"] + b[1], b[2] * data["girl"] + b[3]
    product = mean = np.zeros(len(is_last))
    for r in range(1, DRAWS + 1):
        e2 = data[f"v{r}"] * b[4]
        e3 = data[f"w{r}"] * b[6] + data[f"v{r}"] * b[5]
        q1 = 1 / (1 + np.exp(xb2 + e2) + np.exp(xb3 + e3))
        q2 = np.exp(xb2 + e2) * q1
        q3 = np.exp(xb3 + e3) * q1
        logp = np.log(q1 * data["is1"] + q2 * data["is2"] + q3 * data["is3"])
        running = np.cumsum(logp)
        cumulated = running - (running - logp)[first]
        product = np.where(is_last, np.exp(cumulated[last]), product)
        mean = np.where(is_last, mean + product, mean)
    return float(np.log(mean[is_last] / DRAWS).sum())


def against_numpy() -> None:
    frame = school_data()
    session = session_with(frame, SCHOOLS + NUMERICAL)
    model = "ml model d0 schools (girl) (girl) /l11 /l21 /l22, init(.5 .5 1 -.5 .5 .5 .5, copy) max"
    total = seconds(lambda: session.run(f"ml count on\n{model}\nml count"))
    calls, b = session.r["calls"], session.e["b"].to_numpy()[0]
    data = {name: column.to_numpy() for name, column in frame.items()}
    np.testing.assert_allclose(schools_in_numpy(data, b), session.e["ll"], rtol=1e-10)
    peer = seconds(lambda: [schools_in_numpy(data, b) for _ in range(int(calls))])
    print(f"Random-effects logit, d0: {total:.2f} s for {calls:.0f} calls;", end=" ")
    print(f"NumPy {peer:.2f} s; ratio {total / peer:.2f} (at most 3)")


def against_the_kernel() -> None:
    generator = np.random.default_rng(2)
    x = generator.normal(size=(5000, 3))
    correlations = [[1, 0.25, 0.5], [0.25, 1, 0.75], [0.5, 0.75, 1]]
    y = x + 0.3 + generator.multivariate_normal(np.zeros(3), correlations, len(x)) > 0
    frame = pd.DataFrame(np.hstack([x, y]), columns=["x1", "x2", "x3", "y1", "y2", "y3"])
    session, in_kernel, kernel = (
        session_with(frame, TRIVARIATE + NUMERICAL),
        [],
        UniformColumns.probabilities,
    )

    def timed(*arguments: Any) -> Any:
        start = time.thread_time()
        probabilities = kernel(*arguments)
        in_kernel.append(time.thread_time() - start)
        return probabilities

    model = "ml model lf trivariate (y1 = x1) (y2 = x2) (y3 = x3) /c21 /c31 /c32, maximize"
    with patch.object(UniformColumns, "probabilities", timed):
        total = seconds(lambda: session.run(f"{model} init(1 .3 1 .3 1 .3 0 0 0, copy)"), 1)
    print(f"Trivariate probit, lf: {total:.1f} s for {len(in_kernel)} calls;", end=" ")
    print(f"{sum(in_kernel) / total:.0%} in the GHK kernel (at least 70%)")


def against_gretl() -> None:
    generator = np.random.default_rng(3)
    x = generator.normal(size=(100_000, 5))
    frame = pd.DataFrame(x, columns=[f"x{j}" for j in range(1, 6)])
    frame["y"] = 1.0 * (x @ [0.5, -0.5, 0.3, -0.3, 0.1] + 0.2 > generator.normal(size=len(x)))
    session = session_with(frame, PROBIT)
    total = seconds(lambda: session.run("ml model lf probit_lf (y = x1-x5)\nml maximize"))
    print(f"Probit on 100,000 rows, lf: {total:.3f} s;", end=" ")
    if not shutil.which("gretlcli"):
        print("gretl is not installed")
        return
    peer, ll = gretl_fit(frame)
    np.testing.assert_allclose(ll, session.e["ll"], rtol=1e-8)
    print(f"gretl {peer:.2f} s; {peer / total:.1f} times as fast (at least 5)")


def gretl_fit(frame: pd.DataFrame) -> tuple[float, float]:
    """The CPU time of gretl's mle, without that of reading the data, and its log likelihood."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder, "probit.csv"), index=False)
        script = GRETL.format(file=file)
        reading = run_gretl(folder, script.partition("mle ")[0])[0]
        total, printed = run_gretl(folder, script)
    return total - reading, float(re.findall(r"^result (\S+)", printed, re.MULTILINE)[0])


def run_gretl(folder: str, script: str) -> tuple[float, str]:
    Path(folder, "fit.inp").write_text(script)
    before = os.times().children_user + os.times().children_system
    done = subprocess.run(
        ["gretlcli", "-b", str(Path(folder, "fit.inp"))],
        env=os.environ | {"OMP_NUM_THREADS": "1", "HOME": folder},
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    return os.times().children_user + os.times().children_system - before, done.stdout


if __name__ == "__main__":
    against_numpy()
    against_the_kernel()
    against_gretl()
