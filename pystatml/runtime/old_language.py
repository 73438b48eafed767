"""What Stata kept for programs of version 6 and before: short macro names, _result(), $S_1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pystatml.inference.estimates import Result, Results
from pystatml.output.formats import for_macro
from pystatml.syntax.macros import Macros

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

FIRST_VERSION_WITH_LONG_NAMES = 7
LONGEST_OLD_LOCAL = 7
LONGEST_OLD_GLOBAL = 8

#: Globals that stand for settings, by their names in c().
SETTING_GLOBALS = {
    "S_DATE": "current_date", "S_TIME": "current_time", "S_level": "level", "S_FN": "filename",
    "S_FNDATE": "filedate", "S_ADO": "adopath", "S_OS": "os", "S_MACH": "machine_type",
    "S_OSDTL": "osdtl", "S_CONSOLE": "console",
}  # fmt: skip
#: Globals that describe the last fit, by their names in e().
FIT_GLOBALS = {
    "S_E_cmd": "cmd", "S_E_cmd2": "cmd2", "S_E_depv": "depvar", "S_E_nobs": "N", "S_E_ll": "ll",
    "S_E_ll0": "ll_0", "S_E_mdf": "df_m", "S_E_tdf": "df_r", "S_E_chi2": "chi2", "S_E_pr2": "r2_p",
    "S_E_r2": "r2", "S_E_sse": "rss", "S_E_f": "F", "S_E_vce": "vcetype", "S_E_cvn": "clustvar",
    "S_E_cn": "N_clust", "S_E_wgt": "wtype", "S_E_exp": "wexp",
}  # fmt: skip

# Each command's results in their old order. A dot is a place that nothing fills.
_BY_LIKELIHOOD = "e", "N ll df_m . . chi2 r2_p"
_NUMBERED_RESULTS = {
    "count": ("r", "N"),
    "summarize": (
        "r", "N sum_w mean Var min max p5 p10 p25 p50 p75 p90 p95 skewness kurtosis p1 p99 sum",
    ),
    "describe": ("r", "N k width N_max k_max widthmax changed"),
    **dict.fromkeys(
        ("tabulate", "tab1", "tab2", "tabi"), ("r", "N r c chi2 p chi2_lr p_lr CramersV p_exact")
    ),
    "correlate": ("r", "N . . rho|cov_12 Var_2"),
    "_pctile": ("r", " ".join(f"r{number}" for number in range(1, 21))),
    "test": ("r", ". . df . df_r F|chi2"),
    "testparm": ("r", ". . df . df_r F|chi2"),
    "regress": ("e", "N mss df_m rss df_r F r2 r2_a rmse"),
    **dict.fromkeys(
        ("logit", "logistic", "probit", "mlogit", "clogit", "ologit", "oprobit", "tobit"),
        _BY_LIKELIHOOD,
    ),
}  # fmt: skip
_NUMBERED_GLOBALS = {
    "_rmcoll": ("r", "varlist"),
    "_rmdcoll": ("r", "varlist"),
    "lincom": ("r", "estimate se df"),
    "lrtest": ("r", ". . . . df chi2 p"),
    "testnl": ("r", ". . df . df_r F|chi2"),
    "ttest": ("r", "N_1 mu_1 N_2 mu_2 df_t t p"),
    "glm": ("e", "N df deviance"),
}
#: The commands after which `save_old_results` has work to do.
SAVE_OLD_RESULTS = frozenset([*_NUMBERED_RESULTS, *_NUMBERED_GLOBALS])


class ShortLocals(Macros):
    """Before version 7, `constant' and `constan' are one macro."""

    def __getitem__(self, name: str) -> str:
        return super().__getitem__(name[:LONGEST_OLD_LOCAL])

    def __setitem__(self, name: str, text: str) -> None:
        super().__setitem__(name[:LONGEST_OLD_LOCAL], text)

    def update(self, *pairs: Any, **named: str) -> None:
        for name, text in dict(*pairs, **named).items():
            self[name] = text


def locals_for(version: float, held: Mapping[str, str]) -> Macros:
    macros = ShortLocals() if version < FIRST_VERSION_WITH_LONG_NAMES else Macros()
    macros.update(held)
    return macros


def global_name(version: float, name: str) -> str:
    return name[:LONGEST_OLD_GLOBAL] if version < FIRST_VERSION_WITH_LONG_NAMES else name


def save_old_results(session: Session, command: str) -> None:
    """Stata still leaves these behind, whatever the version."""
    letter, listed = _NUMBERED_RESULTS.get(command) or _NUMBERED_GLOBALS[command]
    results = session.r if letter == "r" else session.e.results
    if command in _NUMBERED_RESULTS:
        session.numbered_results = listed, results
        return
    for number, names in enumerate(listed.split(), 1):
        if names != ".":
            value = _first_of(names, results)
            session.globals[f"S_{number}"] = (
                for_macro(value) if isinstance(value, float) else str(value or "")
            )


def numbered_result(session: Session, number: float) -> float:
    """_result(number)."""
    listed, results = session.numbered_results
    names = listed.split()
    value = _first_of(names[int(number) - 1], results) if 1 <= number <= len(names) else None
    return float(value) if isinstance(value, float | int) else float("nan")


def _first_of(names: str, results: Results) -> Result | None:
    return next((results[name] for name in names.split("|") if name in results), None)
