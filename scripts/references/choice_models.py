"""Reference figures for the choice models, from other programs on the bundled travel data.

    python scripts/references/choice_models.py {xlogit|larch|lcl|survival}

Run from the project's root, with xlogit, larch or lcl-choice installed, or R's survival.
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


def larch():
    import larch
    from larch import P, X

    model = larch.Model(larch.Dataset.construct.from_idca(trips.set_index(["id", "mode"])))
    model.compute_engine, model.choice_ca_var, model.availability_any = "numba", "choice", True
    model.utility_ca = P.cost * X.cost + P.wait * X.wait
    for code in (1, 2, 3):
        model.utility_co[code] = P(f"is{code}")
    public = model.graph.new_node(parameter="public", children=[2, 3])
    model.graph.new_node(parameter="ground", children=[public, 4])
    found = model.maximize_loglike(method="slsqp", quiet=True, options={"ftol": 1e-12})
    model.calculate_parameter_covariance()
    report("three levels", found.loglike, model.pnames, model.pvals, model.pstderr)


def lcl():
    import lcl

    ids = lcl.ChoiceIds(alt="mode", case="id", panel="trio", choice="choice")
    model = lcl.LCLSpec(ids, utility_formula="choice ~ cost + wait", classes=2)
    options = lcl.Options(inference=lcl.InferenceOptions(covariance="unadjusted"))
    found = lcl.fit(trips, model, options=options)
    print(found.em_res.unconditional_loglik, found.class_coefficients())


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
