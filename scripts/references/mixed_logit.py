"""Reference figures for mixlogit, from xlogit (pip install xlogit) on the bundled travel data.

Run from the project's root.
"""

from importlib.metadata import version

import pandas as pd
from xlogit import MixedLogit

trips = pd.read_stata("pystatml/data/bundled/travel.dta", convert_categoricals=False).astype(float)
for code, mode in enumerate(["air", "train", "bus"], 1):
    trips[mode] = (trips["mode"] == code).astype(float)
trips["cost"] = trips.travelcost / 100
trips["wait"] = trips.termtime / 10
trips["haste"] = -trips.wait
trips["trio"] = (trips.id + 2) // 3


def report(title, fixed, random, panels=None):
    names, model = [*fixed, *random], MixedLogit()
    model.fit(
        trips[names], trips.choice, names, trips["mode"], trips.id, random, panels=panels,
        # xlogit's Halton sequence starts at zero, so this is mixlogit's default, burn(15).
        n_draws=200, halton_opts={"drop": 16},
        optim_method="L-BFGS-B", tol_opts={"ftol": 1e-15, "gtol": 1e-8}, num_hess=True, verbose=0,
    )  # fmt: skip
    print(f"{title} (xlogit {version('xlogit')})\nll = {model.loglikelihood:.6f}")
    for name, value, error in zip(model.coeff_names, model.coeff_, model.stderr, strict=True):
        print(f"{name}: ({value:.7g}, {error:.7g})")


report("normal", ["cost", "air", "train", "bus"], {"wait": "n"})
report("lognormal", ["cost", "air", "train", "bus"], {"haste": "ln"})
report("panel", ["cost"], {"air": "n", "wait": "n"}, trips.trio)
