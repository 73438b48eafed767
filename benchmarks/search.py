"""How often the default fit reaches the best maximum that many starts find, on hard data.

    python benchmarks/search.py [--sets N] [--starts N] [MODEL ...]

Every data set has its own seed, so a run of fewer sets repeats the first of a longer one.
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pystatml import Session, StataError

Random = np.random.Generator

WITHIN = 0.01
PROBIT_STRUCTURES = (
    "", "factor(1)", "structural", "correlation(exchangeable)", "correlation(independent)",
    "stddev(homoskedastic)", "correlation(pattern P)", "correlation(fixed F)",
)  # fmt: skip
EFFECT_STRUCTURES = ("independent", "unstructured", "shared", "exchangeable", "identity")


class Trial(NamedTuple):
    data: pd.DataFrame
    setup: str
    #: It ends in its options, so that more can follow.
    command: str
    #: Other starting values, from the default fit's names and estimates.
    start: Callable[[list[str], np.ndarray], np.ndarray]


class Outcome(NamedTuple):
    shortfall: float
    #: What a change of draws alone does to the log likelihood, where that sets the tolerance.
    simulation_error: float
    converged: bool
    was_rescued: bool
    is_on_boundary: bool
    has_note: bool
    has_errors: bool


def correlated_errors(random: Random, rows: int, size: int, kind: int) -> np.ndarray:
    """Mildly correlated, negatively correlated, or all but singular."""
    loadings = random.normal(size=(size, 2)) * (0.5, 0.3)
    if kind == 1:
        loadings[:, 0] = np.resize([1.0, -1.0], size) * random.uniform(0.6, 1.5, size)
    own = (1.0, 0.7, 0.25)[kind] * random.normal(size=(rows, size))
    return random.normal(size=(rows, 2)) @ (loadings * (1, 1, 2)[kind]).T + own


def long_choices(utilities: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    case, alternative = np.indices(utilities.shape) + 1
    chosen = utilities == utilities.max(axis=1, keepdims=True)
    columns |= {"id": case, "alt": alternative, "y": chosen.astype(int)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def perturbed(random: Random, is_ancillary: Callable[[str], bool], spread: float) -> Callable:
    def start(names: list[str], b: np.ndarray) -> np.ndarray:
        others = spread * random.normal(size=len(b))
        coefficients = np.clip(b, -3, 3) * random.uniform(0.5, 1.2)
        return np.where(list(map(is_ancillary, names)), others, coefficients)

    return start


def cmmprobit(number: int, random: Random) -> Trial:
    structure = PROBIT_STRUCTURES[number % len(PROBIT_STRUCTURES)]
    count = (3, 4, 5, 4, 6, 3, 4, 7, 5, 4, 8)[number % 11]
    cases = 60 * count
    x = random.normal(size=(cases, count))
    errors = correlated_errors(random, cases, count, number % 3)
    data = long_choices(x + 0.3 * random.normal(size=count) + errors, x=x)
    setup = f"""
        cmset id alt
        matrix P = J({count}, {count}, .)
        matrix F = J({count}, {count}, 0)
        forvalues j = 3/{count} {{
            matrix P[`j', `j' - 1] = 1 + (`j' > 3)
            matrix F[`j', 2] = cond(`j' == 3, ., .3)
        }}"""
    spread = 1.5 if "factor" in structure else 0.35
    start = perturbed(
        random, lambda name: name[0].isalpha() and not name.startswith("alt:"), spread
    )
    return Trial(data, setup, f"cmmprobit y x, intpoints(200) {structure}", start)


def xtmlogit(number: int, random: Random) -> Trial:
    structure = EFFECT_STRUCTURES[number % len(EFFECT_STRUCTURES)]
    count, panels, periods = (3, 4, 3, 4, 3, 3, 5)[number % 7], 100, 5
    deviations = random.choice([0.0, 0.3, 1.0, 2.0], count - 1)
    effects = deviations * correlated_errors(random, panels, count - 1, number % 3) / 1.2
    constants = np.zeros(count - 1)
    if number % 4 == 0:
        constants[0] = -2.5  # a rare outcome
    x = random.normal(size=panels * periods)
    indexes = constants + np.outer(x, random.normal(size=count - 1) / 2)
    utilities = np.column_stack([indexes + np.repeat(effects, periods, axis=0), 0 * x])
    y = 1 + np.argmax(utilities + random.gumbel(size=utilities.shape), axis=1)
    data = pd.DataFrame({"id": np.repeat(np.arange(panels), periods), "x": x, "y": y})

    def start(names: list[str], b: np.ndarray) -> np.ndarray:
        variance = np.exp(random.uniform(-2, 1.5))
        b = np.where(["var(" in name for name in names], variance, b)
        covariances = variance * random.uniform(-0.25, 0.25, len(b))
        return np.where(["cov(" in name for name in names], covariances, b)

    command = f"xtmlogit y x, baseoutcome({count}) covariance({structure})"
    return Trial(data, "xtset id", command + (" intpoints(5)" if count == 5 else ""), start)


def mvprobit(number: int, random: Random) -> Trial:
    count, rows = 2 + number % 4, 250
    x = random.normal(size=rows)
    errors = correlated_errors(random, rows, count, number % 3)
    outcomes = 0.5 * x[:, None] + random.normal(size=count) / 2 + errors / errors.std(axis=0) > 0
    data = pd.DataFrame({"x": x, **{f"y{j}": outcomes[:, j].astype(int) for j in range(count)}})
    equations = " ".join(f"(y{j} = x)" for j in range(count))
    start = perturbed(random, lambda name: name.startswith("atrho"), 0.25)
    return Trial(data, "", f"mvprobit {equations}, halton draws(100)", start)


def mixlogit(number: int, random: Random) -> Trial:
    persons, tasks, count = 100, 6, 2 + number % 2
    x = random.normal(size=(count, persons * tasks, 3))
    deviations = random.choice([0.0, 0.5, 1.5], count)
    tastes = 0.7 + deviations * correlated_errors(random, persons, count, number % 3)
    utilities = np.einsum("nk,knj->nj", np.repeat(tastes, tasks, axis=0), x)
    person = np.repeat(np.arange(persons), tasks * 3)
    columns = {f"x{k}": x[k] for k in range(count)}
    data = long_choices(utilities + random.gumbel(size=utilities.shape), person=person, **columns)
    command = f"mixlogit y, group(id) id(person) rand({' '.join(columns)}) nrep(200)"
    start = perturbed(random, lambda name: not name.startswith("Mean"), 1.0)
    return Trial(data, "", command + (" corr" if number % 4 == 3 else ""), start)


#: Each model with its share of the data sets.
MODELS = {cmmprobit: 0.44, xtmlogit: 0.35, mvprobit: 0.12, mixlogit: 0.09}


def fitted(session: Session, command: str) -> tuple[float, str]:
    """The log likelihood, converged or not, and what was printed."""
    printed = session.run(f"ereturn clear\ncapture noisily {command} nolog")
    return session.e.get("ll", -np.inf), printed


def outcome_of(trial: Trial, starts: int) -> Outcome:
    session = Session(quiet=True, threads=1)
    session.use(trial.data)
    session.run(trial.setup)
    value, printed = fitted(session, trial.command)
    e = dict(session.e)
    if "b" not in e:
        raise StataError(430, printed)
    names = session.run("display `\"`: colfullnames e(b)'\"'").split()
    b, best, error = np.ravel(e["b"]), value, 0.0

    def refitted(start: np.ndarray, options: str) -> float:
        listed = " ".join(map(repr, start.tolist()))
        return fitted(session, f"{trial.command} from({listed}, copy) {options}")[0]

    if trial.command.startswith("mixlogit"):
        values = [refitted(b, f"burn({15 + 1009 * turn}) iterate(0)") for turn in range(8)]
        error = float(np.ptp(values))
    for _ in range(starts):
        found = refitted(trial.start(names, b), "technique(nr) difficult")
        if session.e.get("converged"):
            best = max(best, found)
    has_note = "Note:" in printed.replace("Note: LR test", "").replace("Note: _cons", "")
    return Outcome(
        best - value,
        error,
        bool(e["converged"]),
        "ll_first" in e,
        "k_boundary" in e,
        has_note,
        bool(np.any(e["V"])),
    )


def study(model: Callable[[int, Random], Trial], numbers: range, starts: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    for number in numbers:
        trial = model(number, np.random.default_rng([list(MODELS).index(model), number]))
        found = outcome_of(trial, starts)
        is_best = found.converged and found.shortfall <= max(WITHIN, found.simulation_error)
        counts.update(
            sets=1, best=is_best, rescued=found.was_rescued, boundary=found.is_on_boundary,
            errors=found.has_errors,
            silent=not is_best and found.converged and not found.has_note,
        )  # fmt: skip
        if not is_best:
            print(f"  {model.__name__} {number}: {trial.command}\n    {found}", flush=True)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--starts", type=int, default=5)
    options = parser.parse_args()
    columns = ("sets", "best", "silent", "rescued", "boundary", "errors")
    print(f"{'':10}" + "".join(f"{title:>10}" for title in (*columns, "seconds")))
    for model, share in MODELS.items():
        if not options.models or model.__name__ in options.models:
            started = time.process_time()
            counts = study(model, range(round(share * options.sets)), options.starts)
            cells = "".join(f"{counts[title]:10}" for title in columns)
            print(f"{model.__name__:10}{cells}{time.process_time() - started:10.0f}", flush=True)


if __name__ == "__main__":
    main()
