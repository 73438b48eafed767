"""Mostly valid fits on degenerate data, and what follows them, end in success or a Stata error.

Warnings count as defects, and a hang ends the run with a traceback. PYSTATML_FUZZ sets the rounds.
"""

import faulthandler
import json
import os
import random
import sys
import traceback
import warnings

import numpy as np
import pytest

from pystatml import StataError
from pystatml.errors import INTERNAL_ERROR
from pystatml.output.json_report import json_report

ROUNDS = int(os.environ.get("PYSTATML_FUZZ", "3"))
LONGEST_ROUND = 120
ROWS = 48
PROGRAMS = """
    set maxiter 8
    program normal_lf
        args lnf mu
        quietly replace `lnf' = -($ML_y1 - `mu')^2 / 2
    end
    constraint 1 x = 1
"""
# A fit, and options of its own. `b` is binary, `y` has three values, and `c` marks a choice.
FITS = {
    "regress z {x}": "noconstant beta vce(hc3)",
    "probit b {x}": "asis noconstant offset(z)",
    "logit b {x}": "or asis offset(z)",
    "mlogit y {x}": "rrr baseoutcome(1) noconstant",
    "clogit b {x}, group(id)": "or offset(z)",
    "xtreg z {x}": "fe re be mle",
    "xtmlogit y {x}, intpoints(3)": "covariance(unstructured) covariance(shared) intmethod(halton)",
    "xtmlogit y {x}, fe": "rsample(50) baseoutcome(2) rrr",
    "cmmprobit c {x}, intpoints(20)": "casevars(v) correlation(exchangeable) structural factor(1)",
    "cmclogit c {x}": "casevars(v) altwise noconstant",
    "mixlogit c {x}, group(case) rand(z) nrep(5)": "id(id) ln(1) corr",
    "mprobit y {x}": "probitparam baseoutcome(2)",
    "biprobit b c {x}": "partial noconstant",
    "heckprobit b {x}, select(c = z v)": "noconstant lrmodel",
    "xtlogit b {x}": "fe re intpoints(4)",
    "xtprobit b {x}": "intmethod(ghermite) intpoints(4)",
    "femlogit y {x}, group(id)": "or baseoutcome(1)",
    "gllamm y {x}, i(id) link(mlogit) family(binomial) nip(3)": "adapt eform",
    "mvprobit (b {x}) (c z), draws(3)": "halton antithetics missing",
    "ologit y {x}": "or offset(z)",
    "poisson y {x}": "irr exposure(w) noconstant",
    "nbreg y {x}": "dispersion(constant) noconstant",
    "glm y {x}": "family(gamma) family(poisson) link(log) irls scale(dev)",
    "tobit z {x}": "ll ul(0) ll(v) noconstant",
    "intreg b y {x}": "het(z) noconstant",
    "heckman z {x}, select(c = y v)": "twostep first noconstant",
    "hetprobit b {x}, het(z)": "asis waldhet",
    "ivprobit b {x} (z = v y)": "twostep first",
    "dprobit b {x}": "classic asis",
    "ivregress 2sls y {x} (z = v c)": "small first noconstant perfect",
    "areg z {x}, absorb(id)": "robust level(90)",
    "xtoprobit y {x}": "intmethod(ghermite) intpoints(3)",
    "ml model lf normal_lf (z = {x}), maximize": "missing search(off)",
}
TERMS = ["x", "x", "x z", "x v", "i.y x", "c.x##c.x", "i.b#c.x", "L.x", ""]
RESTRICTIONS = [""] * 8 + ["[fw=w]", "[pw=w]", "[iw=w]", "[aw=w]", "if id == 1", "in 1"]
SHARED_OPTIONS = [""] * 10 + [
    "vce(robust)", "vce(cluster id)", "vce(opg)", "vce(bootstrap, reps(2))", "collinear",
    "constraints(1)", "technique(bfgs)", "technique(bhhh)", "difficult", "iterate(0)",
]  # fmt: skip
PREFIXES = [""] * 12 + ["svy: ", "bysort b: ", "jackknife, cluster(id): ", "statsby, by(b) clear: "]
AFTERWARDS = """
    predict p; predict p, xb; predict p, stdp; predict ps*, scores; predict p*; predict p, pu0
    predictnl p = predict(), se(pse); margins; margins, dydx(*); margins y, atmeans
    margins, eyex(x) at(x=(0 1)); margins, over(b) post; margins r.y; test x; testparm *
    lincom x; lincom 2*x, or; nlcom 1/_b[x]; testnl _b[x]^2 = 1; estat ic; estat vce, correlation
    estat summarize; estat sd; estat covariance; estat correlation; estat bootstrap, all; quadchk
    lrtest before .; hausman before .; hausman before ., sigmamore; esttab . before, se aic
    estimates table . before, star; estimates stats . before; estimates replay; ereturn list
    mixlpred p; mixlcov; mvppred p
"""
COLUMN_FAULTS = [
    lambda values: np.zeros(ROWS),
    lambda values: np.ones(ROWS),
    lambda values: np.full(ROWS, np.nan),
    lambda values: np.where(np.arange(ROWS) % 3, values, np.nan),
    lambda values: values * 1e300,
    lambda values: values * 1e-300,
    lambda values: values * 1e30,
    lambda values: values + 1e9,
    lambda values: -values,
    lambda values: np.append(1e150, values[1:]),
    lambda values: values * (np.arange(ROWS) < 6),
]


def degenerate_columns(chance):
    """Sound data but for up to two faults, with a word on each."""
    draws, row = np.random.default_rng(chance.randrange(2**32)), np.arange(ROWS)
    columns = {
        "x": draws.normal(size=ROWS),
        "z": draws.normal(size=ROWS),
        "v": draws.normal(size=ROWS // 3).repeat(3),
        "y": draws.integers(1, 4, ROWS),
        "b": draws.integers(0, 2, ROWS),
        "c": row % 3 == draws.integers(0, 3, ROWS // 3).repeat(3),
        "w": 1 + row // 6 % 2,
        "id": 1 + row // chance.choice([6, 6, 6, 6, 1, ROWS]),
    }
    for name in chance.choices("xxxzzvybcww", k=chance.randint(0, 2)):
        copied = columns[chance.choice("xzyb")]
        faulty = chance.choice(COLUMN_FAULTS)(columns[name].astype(float))
        columns[name] = copied if chance.random() < 0.2 else faulty
    rows = chance.choice([ROWS] * 8 + [1, 2, 3, 6])
    columns |= {"t": row, "case": row // 3, "option": row % 3}
    return {name: values[:rows] for name, values in columns.items()}


def fit_command(fit, chance):
    body, _, required = fit.format(x=chance.choice(TERMS)).partition(",")
    options = [required, chance.choice(["", *FITS[fit].split()]), chance.choice(SHARED_OPTIONS)]
    return f"{chance.choice(PREFIXES)}{body} {chance.choice(RESTRICTIONS)}, {' '.join(options)}"


def script(fit, chance):
    declaration = "cmset case option" if fit.startswith("cm") else "xtset id t"
    later = [command.strip() for command in AFTERWARDS.strip().replace("\n", ";").split(";")]
    return [
        *("ereturn clear", "estimates clear", declaration, "svyset id [pw=w]"),
        *(fit_command(fit, chance), "estimates store before", fit_command(fit, chance)),
        *(f"capture drop p*\n{command}" for command in chance.sample(later, 8)),
    ]


def defect(stata, command):
    try:
        stata.run(command)
    except StataError as error:
        if error.rc == INTERNAL_ERROR:
            place = traceback.extract_tb((error.__cause__ or error).__traceback__)[-1]
            return f"{place.filename}:{place.lineno}: {error.message}"
    return None


@pytest.fixture
def deadline():
    """Call it to start the clock anew."""
    yield lambda: faulthandler.dump_traceback_later(LONGEST_ROUND, exit=True, file=sys.__stderr__)
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("fit", FITS, ids=lambda fit: fit.split()[0])
def test_fits(stata, fit, deadline, capfd):
    stata.run(PROGRAMS)
    session, found = stata._session, []
    for seed in range(ROUNDS):
        deadline()
        chance = random.Random(f"{fit} {seed}")
        with np.errstate(all="ignore"):
            stata.load(**degenerate_columns(chance))
        commands = script(fit, chance)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            faults = [(defect(stata, command), command) for command in commands]
        found += [
            f"{fault} | {seed} {each!r} after {commands[6]}" for fault, each in faults if fault
        ]
    assert not found, "\n".join(found)
    with np.errstate(all="ignore"):
        assert json.loads(json_report(session.e, session.r, session.fits, None))["rc"] == 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "commands",
    [
        "clogit b, group(id) vce(bootstrap, reps(2))",
        "clogit b, group(id)\npredict p",
        "clogit b, group(id)\nesttab",
        "xtreg id x, fe i(id)",
        "logit b x [iw=1e100]",
    ],
)
def test_rare_finds(stata, commands):
    stata.load(b=[0, 1] * 4, x=[1, 2, 4, 3, 5, 9, 7, 8], id=[1] * 4 + [2] * 4)
    assert defect(stata, commands) is None
