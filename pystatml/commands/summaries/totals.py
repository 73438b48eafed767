"""total and ratio."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.means import Mean
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import sandwich
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.design import columns_named
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.varlists import Term

_RATIO = re.compile(r"\s*(?:(\w+)\s*:)?\s*([\w.~*]+)\s*[/\s]\s*([\w.~*]+)\s*")


class Total(Mean):
    """Estimate totals with their standard errors, in all rows or by group.

    Syntax:
        total varlist [if] [in] [weight] [, over(varlist) vce(analytic|cluster var)
            display_options]
    Example:
        total hours, over(union)
    Model:
        The estimate is the weighted sum of each variable, in the rows where none of them is
        missing. With sampling weights, that estimates the total in the population.
    """

    name, title, weights = "total", "Total", "fweight iweight pweight"

    def estimated(
        self, request: Request, names: list[str], sample: Sample, members: Floats
    ) -> tuple[Floats, Floats]:
        means, deviations = super().estimated(request, names, sample, members)
        sizes = sample.weights @ members
        if request.survey or request.vce.cluster:  # the size of a group is then an estimate too
            deviations = deviations + means
        elif sample.weight_kind == "pweight":
            deviations = deviations + means * (
                1 - sizes / members.sum(axis=0) / sample.weights[:, None, None]
            )
        return means * sizes, deviations * sizes

    def variance(
        self, request: Request, sample: Sample, deviations: Floats, members: Floats
    ) -> Floats:
        if request.survey or not request.vce.cluster:
            return super().variance(request, sample, deviations, members)
        # The totals of clusters vary about their mean, which is not zero as that of scores is.
        scores = deviations * (members / (sample.weights @ members))[:, None, :]
        scores, vce = scores.reshape(len(sample), -1), request.resolved_vce(sample)
        totals, clusters = sample.weights @ scores, vce.cluster_count(sample.weights)
        about_zero = sandwich(np.eye(len(totals)), scores, sample.weights, vce)
        return about_zero - np.outer(totals, totals) / (clusters - 1)


class Ratio(Mean):
    """Estimate ratios of totals with their standard errors, in all rows or by group.

    Syntax:
        ratio [name:] numerator/denominator [if] [in] [weight] [, over(varlist)
            vce(linearized|cluster var) display_options]
        ratio ([name:] numerator/denominator) (...) [if] [in] [weight] [, options]
    Example:
        ratio hours/exper, over(union)
    Model:
        The estimate is the weighted sum of the numerator, divided by that of the denominator. It
        is not the mean of the rows' ratios. Its variance comes from the delta method.
    Stores:
        @means
        namelist -- The names of the ratios.
    """

    name, title, weights, vces = "ratio", "Ratio", "fweight iweight pweight", "LINEARized"

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        list(_written(parsed.main))

    def listed(self, request: Request) -> list[Term]:
        return request.terms(" ".join(name for pair in _ratios(request).values() for name in pair))

    def subjects(self, request: Request, listed: list[Term], sample: Sample) -> list[str]:
        return list(_ratios(request))

    def estimated(
        self, request: Request, names: list[str], sample: Sample, members: Floats
    ) -> tuple[Floats, Floats]:
        sides = zip(*_ratios(request).values(), strict=True)
        above, below = (columns_named(request.data, side, sample.rows) for side in sides)
        tops, bottoms = ((side.T * sample.weights) @ members for side in (above, below))
        if not bottoms.all():
            raise StataError(459, "a denominator sums to zero")
        ratios = tops / bottoms
        residuals = above[:, :, None] - ratios * below[:, :, None]
        return ratios, residuals * (sample.weights @ members) / bottoms

    def fit(self, request: Request) -> Estimates:
        e, ratios = super().fit(request), _ratios(request)
        e.update(namelist=" ".join(ratios), vcetype=e.macro("vcetype") or "Linearized")
        e.update(varlist=" ".join(name for pair in ratios.values() for name in pair))
        return e

    def legend(self, e: Estimates) -> list[str]:
        names = e.macro("varlist").split()
        ratios = zip(e.macro("namelist").split(), names[::2], names[1::2], strict=True)
        return ["", *(f"{name:>13}: {above}/{below}" for name, above, below in ratios)]


def _written(main: str) -> Iterator[re.Match[str]]:
    for text in [text for text, _ in scan.parenthesized(main)] if "(" in main else [main]:
        if not (found := _RATIO.fullmatch(text)):
            raise invalid_syntax("Write ratio y/x, or several ratios in parentheses.")
        yield found


def _ratios(request: Request) -> dict[str, tuple[str, str]]:
    ratios = {}
    for number, found in enumerate(_written(request.parsed.main), 1):
        above, below = (variables.varname(request.session, found[side]) for side in (2, 3))
        if (name := found[1] or f"_ratio_{number}") in ratios:
            raise invalid_syntax(f"Two ratios have the name {name}.")
        ratios[name] = above, below
    return ratios


total, ratio = Total(), Ratio()
