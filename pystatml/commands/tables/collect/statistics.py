"""The statistics that table and dtable show, under their names and labels in a collection."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from pystatml.commands.summaries.observed import Observed
from pystatml.commands.summaries.tabstat import statistic
from pystatml.errors import unsupported
from pystatml.syntax import abbreviations

OF_CELLS = ("frequency", "sumw")
RATIOS = ("proportion", "percent", "rawproportion", "rawpercent")
OF_FACTORS = tuple(f"fv{raw}{name}" for raw in ("", "raw") for name in ("frequency", *RATIOS[:2]))
#: These read the rows as they stand, missing or not.
BY_POSITION = {"first": 0, "last": -1}

_SPELLINGS = (
    "FREQuency sumw PROPortion PERCent RAWPROPortion RAWPERCent FVFREQuency FVPROPortion "
    "FVPERCent FVRAWFREQuency FVRAWPROPortion FVRAWPERCent MEan SEMean SEBinomial SEPoisson "
    "Variance sd SKewness Kurtosis cv geomean geosd COunt n MEDian q q1 q2 q3 iqr MIn MAx Range "
    "first last firstnm lastnm total SUm rawtotal"
)
_SYNONYMS = {"n": ["count"], "sum": ["total"], "q": ["p25", "p50", "p75"]}
_IN_TABSTAT = {
    "mean": "Mean", "semean": "se(mean)", "variance": "Variance", "sd": "SD", "cv": "CV",
    "skewness": "Skewness", "kurtosis": "Kurtosis", "median": "p50", "q1": "p25", "q2": "p50",
    "q3": "p75", "iqr": "IQR", "min": "Min", "max": "Max", "range": "Range", "total": "Sum",
}  # fmt: skip
_OTHERS: dict[str, Callable[[Observed], float]] = {
    "sebinomial": lambda s: np.sqrt(s.mean * (1 - s.mean) / s.count),
    "sepoisson": lambda s: np.sqrt(s.mean / s.count),
    "geomean": lambda s: np.exp(_logs(s).mean),
    "geosd": lambda s: np.exp(_logs(s).sd),
    "firstnm": lambda s: s.values[0],
    "lastnm": lambda s: s.values[-1],
    "rawtotal": lambda s: s.values.sum(),
}
# What each kind of weight leaves without a meaning that we could vouch for.
_NOT_UNDER = {"aweight": "total", "pweight": "semean sebinomial sepoisson"}


def statistic_names(word: str) -> list[str]:
    if re.fullmatch(r"p[1-9]\d?", word := word.lower()):
        return [word]
    name = abbreviations.choose(word, _SPELLINGS, "statistic")
    return _SYNONYMS.get(name, [name])


def check_weights(name: str, kind: str) -> None:
    if name in _NOT_UNDER.get(kind, "").split():
        raise unsupported(f"statistic {name} with {kind}s", "See tabstat and mean.")


def _logs(sample: Observed) -> Observed:
    """A value that is not positive makes the statistic missing."""
    values = np.log(np.where(sample.values > 0, sample.values, np.nan))
    return Observed(values, sample.weights, sample.kind)


def summary(name: str, sample: Observed, kind: str) -> float:
    """`kind` is that of the user's weights."""
    if name == "count":
        return sample.count if kind == "aweight" else sample.weight
    if not len(sample.values):
        return 0.0 if name.endswith("total") else np.nan
    return float(
        _OTHERS[name](sample) if name in _OTHERS else statistic(sample, _IN_TABSTAT.get(name, name))
    )
