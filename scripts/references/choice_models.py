"""Reference figures for the choice models, from other programs on the bundled travel data.

    python scripts/references/choice_models.py {xlogit|survival}

Run from the project's root, with xlogit or R's survival installed.
"""

import subprocess
import sys

import pandas as pd

trips = pd.read_stata("pystatml/data/bundled/travel.dta", convert_categoricals=False).astype(float)
trips = trips.astype({"id": int, "mode": int, "choice": int})
trips = trips.assign(
    cost=trips.travelcost / 100, wait=trips.termtime / 10, trio=(trips.id + 2) // 3
)


def report(title, value, names, values, errors):
    print(f"{title}\nll = {value:.6f}")
    for name, estimate, error in zip(names, values, errors, strict=True):
        print(f"{name}: ({estimate:.7g}, {error:.7g})")


def xlogit():
    from xlogit import MixedLogit

    for random, panels in (
        ({"wait": "t"}, None),
        ({"wait": "u"}, None),
        ({"wait": "n"}, trips.trio),
    ):
        data = trips.assign(**{f"is{code}": 1.0 * (trips["mode"] == code) for code in (1, 2, 3)})
        names, model = ["cost", "wait", "is1", "is2", "is3"], MixedLogit()
        model.fit(
            data[names], data.choice, names, data["mode"], data.id, random, panels=panels,
            n_draws=50, halton_opts={"drop": 16}, optim_method="L-BFGS-B",
            tol_opts={"ftol": 1e-15, "gtol": 1e-8}, num_hess=True, verbose=0,
        )  # fmt: skip
        report(random, model.loglikelihood, model.coeff_names, model.coeff_, model.stderr)


def survival():
    """A rank-ordered logit is a Cox model by case, in which the best rank fails first."""
    script = """
    library(survival); d <- read.csv(file("stdin")); d$hours <- ceiling(d$traveltime / 240)
    for (method in c("efron", "breslow")) {
        fit <- coxph(Surv(hours, hours < 4) ~ cost + wait + strata(id), d, ties = method)
        cat(method, sprintf("%.7f", c(fit$loglik[2], coef(fit), sqrt(diag(vcov(fit))))), "\n")
    }"""
    subprocess.run(["Rscript", "-e", script], input=trips.to_csv(), text=True, check=True)


globals()[sys.argv[1]]()
