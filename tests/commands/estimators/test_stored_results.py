"""Every e() name in the two manuals is stored, or is listed in the docs as left out."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[3] / "docs" / "start" / "coming-from-stata.md"

SHARED = (
    "N k k_eq k_eq_model df_m ll chi2 p N_clust rank ic rc converged cmd cmdline depvar wtype wexp "
    "title clustvar chi2type vce vcetype opt which ml_method user technique properties predict "
    "marginsok marginsnotok asbalanced asobserved b Cns ilog gradient V V_modelbased estat_cmd"
)
XTMLOGIT = (
    "N_g k_out k_eq_base baseout ibaseout k_dv ll_0 g_min g_avg g_max ivar model eqnames baselab "
    "marginsdefault out"
)
NAMES = {
    "re": XTMLOGIT + " ll_c chi2_c p_c df_c n_quad rank0 cmd2 covariance distrib intmethod",
    "fe": XTMLOGIT + " N_drop N_group_drop nperm nperm_sampled rsample rssize rs_rngstate",
    "cmmprobit": """
        N_case N_ic k_alt k_indvars k_casevars k_sigma k_rho const i_base i_scale mc_points mc_burn
        mc_antithetics fullcov structcov cholesky alt_min alt_avg alt_max caseid altvar alteqs alt1
        marktype key_N_ic correlation stddev mc_method mc_rngstate datasignature datasignaturevars
        stats stdpattern stdfixed altvals altfreq alt_casevars corpattern corfixed""",
}
PANEL = "webuse wagepan\nkeep if nr < 2000\ngenerate job = ceil(occupation/3)\n"
PANEL += "constraint 1 [2]exper = 0"
FITS = {
    "re": [
        PANEL,
        "xtmlogit job exper, lrmodel",
        "xtmlogit job exper [pw=educ], base(1) constraints(1)",
    ],
    "fe": [PANEL, "xtmlogit job exper [pw=educ], fe base(1) rsample(50) constraints(1)"],
    "cmmprobit": [
        "webuse travel\ncmset id mode\nconstraint 1 [Bus]income = 0",
        "cmmprobit choice termtime [pw=income], casevars(income) correlation(independent) "
        "stddev(homoskedastic) intmethod(random) intpoints(50) constraints(1)",
    ],
}


@pytest.mark.parametrize("model", NAMES)
def test_the_manuals_names(stata, model):
    stored = set()
    for commands in FITS[model]:
        stata.run(commands)
        stored |= set(stata.e)
    section = DOCS.read_text().partition("### Left out of e()")[2].partition("\n#")[0]
    left_out = set(re.findall(r"e\((\w+)\)", section))
    wanted = set(f"{SHARED} {NAMES[model]}".split())
    assert wanted - stored == left_out & wanted
    assert stata.value("e(sample)") in (0, 1) and stata.matrix("r(table)").shape[0] == 9
