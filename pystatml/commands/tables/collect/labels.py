"""The labels that results and variables bring into a collection."""

from __future__ import annotations

import re

from pystatml.data import terms
from pystatml.data.dataset import Dataset
from pystatml.output.collections.collection import Labels
from pystatml.output.collections.tags import dimension_of

_OF_FITS = {
    "_r_b": "Coefficient", "_r_se": "Std. error", "_r_p": "p-value", "_r_df": "df",
    "N": "Number of observations", "N_g": "Number of groups", "N_clust": "Number of clusters",
    "N_case": "Number of cases", "r2": "R-squared", "r2_a": "Adjusted R-squared",
    "r2_p": "Pseudo R-squared", "ll": "Log likelihood", "ll_0": "Log likelihood, constant only",
    "chi2": "χ²", "F": "F statistic", "rmse": "RMSE", "df_m": "Model DF", "df_r": "Residual DF",
    "mss": "Model sum of squares", "rss": "Residual sum of squares", "aic": "AIC", "bic": "BIC",
    "rank": "Rank of VCE", "depvar": "Dependent variable", "cmd": "Command", "p": "p-value",
}  # fmt: skip
_OF_SUMMARIES = {
    "frequency": "Frequency", "sumw": "Sum of weights", "sum_w": "Sum of the weights",
    "proportion": "Proportion", "percent": "Percent", "rawproportion": "Unweighted proportion",
    "rawpercent": "Unweighted percent", "mean": "Mean", "sd": "Standard deviation",
    "semean": "Standard error of the mean", "sebinomial": "Standard error of the mean, binomial",
    "sepoisson": "Standard error of the mean, Poisson", "variance": "Variance", "Var": "Variance",
    "skewness": "Skewness", "kurtosis": "Kurtosis", "cv": "Coefficient of variation",
    "geomean": "Geometric mean", "geosd": "Geometric standard deviation",
    "count": "Number of nonmissing values", "median": "Median", "q1": "First quartile",
    "q2": "Second quartile", "q3": "Third quartile", "iqr": "Interquartile range",
    "min": "Minimum value", "max": "Maximum value", "range": "Range", "first": "First value",
    "last": "Last value", "firstnm": "First nonmissing value", "lastnm": "Last nonmissing value",
    "total": "Total", "rawtotal": "Unweighted total", "sum": "Sum of variable",
    "fvfrequency": "Factor-variable frequency", "fvpercent": "Factor-variable percent",
    "fvproportion": "Factor-variable proportion",
    "fvrawfrequency": "Unweighted factor-variable frequency",
    "fvrawpercent": "Unweighted factor-variable percent",
    "fvrawproportion": "Unweighted factor-variable proportion",
}  # fmt: skip
_DIMENSIONS = {
    "result": "Result", "colname": "Covariate names and column names", "rowname": "Row names",
    "coleq": "Depvars, parameters, and column equations", "cmdset": "Command results index",
    "var": "Statistic option variable",
}  # fmt: skip


def label_result(labels: Labels, name: str) -> None:
    for dimension, label in _DIMENSIONS.items():
        labels.dimensions.setdefault(dimension, label)
    if found := re.fullmatch(r"p(\d+)", name):
        is_teen = found[1][-2:-1] == "1"
        ending = "th" if is_teen else {"1": "st", "2": "nd", "3": "rd"}.get(name[-1], "th")
        labels.suggest("result", name, f"{found[1]}{ending} percentile")
    labels.suggest("result", name, _OF_FITS.get(name) or _OF_SUMMARIES.get(name))


def variable_label(data: Dataset, name: str) -> str:
    return data[name].label if name in data else ""


def name_tags(labels: Labels, data: Dataset, dimension: str, name: str) -> dict[str, str]:
    """The tags of a coefficient's or variable's name: that name, and the level of each factor."""
    tags = {}
    for part in terms.parts_of(name):
        label = "Intercept" if name == "_cons" else variable_label(data, part.variable)
        if part.level is None:
            labels.suggest(dimension, part.variable, label)
            continue
        factor = dimension_of(part.name)
        tags[factor] = str(part.level)
        if label:
            labels.dimensions.setdefault(factor, f"{part.shift}.{label}" if part.shift else label)
        labels.suggest(factor, str(part.level), data.label_of(part.variable, part.level))
    return {**tags, dimension: terms.unmarked(name)}
