"""The peers of choice.py, which runs this file in their interpreter. It needs no pystata-ml.

    python benchmarks/choice_peers.py PEER DATA.csv

Each function sets a model up and returns its fit, which gives the log likelihood. The fit runs once
for each line of standard input, and a line of JSON answers.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

Fit = Callable[[], dict[str, Any]]
ATTRIBUTES = ["x1", "x2", "x3", "x4", "x5"]
DRAWS, BURN, CLASSES = 500, 15, 3


def xlogit(frame: pd.DataFrame) -> Fit:
    from xlogit import MixedLogit

    def fit() -> dict[str, Any]:
        model = MixedLogit()
        model.fit(
            frame[ATTRIBUTES], frame.y, ATTRIBUTES, frame.alt, frame.case, panels=frame.person,
            randvars=dict.fromkeys(ATTRIBUTES[1:], "n"), n_draws=DRAWS, verbose=0,
            # It counts the zero that begins a Halton sequence among the elements dropped.
            halton_opts={"drop": BURN + 1},
        )  # fmt: skip
        return {"ll": float(model.loglikelihood), "b": model.coeff_.tolist()}

    return fit


def larch(frame: pd.DataFrame) -> Fit:
    import larch
    from larch import P, X

    def fit() -> dict[str, Any]:
        model = larch.Model(larch.Dataset.construct.from_idca(frame.set_index(["case", "alt"])))
        model.compute_engine, model.choice_ca_var, model.availability_any = "numba", "y", True
        model.utility_ca = sum(P(name) * X(name) for name in ATTRIBUTES)
        for alternative in sorted(set(frame.alt))[1:]:
            model.utility_co[alternative] = P(f"constant{alternative}")
        for nest, members in frame.groupby("nest").alt:
            model.graph.new_node(parameter=f"tau{nest}", children=sorted(set(members)))
        found = model.maximize_loglike(method="bhhh", quiet=True)
        model.calculate_parameter_covariance()
        return {"ll": float(found.loglike)}

    return fit


def lcl(frame: pd.DataFrame) -> Fit:
    import lcl

    def fit() -> dict[str, Any]:
        ids = lcl.ChoiceIds(alt="alt", case="case", panel="person", choice="y")
        model = lcl.LCLSpec(ids, utility_formula=f"y ~ {' + '.join(ATTRIBUTES)}", classes=CLASSES)
        found = lcl.fit(frame, model, options=lcl.Options(fit=lcl.FitOptions(seed=1)))
        return {"ll": float(found.em_res.unconditional_loglik)}

    return fit


if __name__ == "__main__":
    name, path = sys.argv[1:]
    answers, sys.stdout = sys.stdout, sys.stderr
    fit = globals()[name](pd.read_csv(path))
    for _ in sys.stdin:
        start = time.process_time()
        result = fit()
        print(
            json.dumps(result | {"seconds": time.process_time() - start}), file=answers, flush=True
        )
