"""The maximize options, the iteration log, and starting values given by the user."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError, conformability_error, invalid_option
from pystatml.inference.estimates import find_coefficient
from pystatml.inference.maximize import Controls, Iteration
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import formatted
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.expressions import split_coefficient
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options, parse_options

MAXIMIZE_OPTIONS = """
    DIFficult          -- Where the likelihood is not concave, step in another way, which can help a
                       -- search that keeps reporting "not concave".
    TECHnique(list)    -- The method: nr (Newton-Raphson), bhhh, bfgs or dfp. A list such as
                       -- technique(bhhh 10 nr 20) takes turns, with 5 iterations where no number is
                       -- given. The default is nr, but bfgs for cmmprobit.
    ITerate(integer:0..16000)
                       -- The most iterations; 300 by default, or what set maxiter says. iterate(0)
                       -- only evaluates the starting values.
    LOg                -- Show the iterations. This is the default, unless set iterlog is off.
    NOLOg              -- Do not show the iterations.
    TRace              -- Also show the coefficients at each iteration.
    GRADient           -- Also show the gradient at each iteration.
    showstep           -- Also show the length of each step.
    HESSian            -- Also show the Hessian at each iteration.
    SHOWTOLerance      -- Also show the figure that nrtolerance() is compared with.
    TOLerance(real:0..)
                       -- The search has settled when the coefficients change by less than this,
                       -- relatively. The default is 1e-6.
    LTOLerance(real:0..)
                       -- It has also settled when the log likelihood changes by less than this,
                       -- relatively. The default is 1e-7.
    NRTOLerance(real:0..)
                       -- A settled search has converged if g inv(H) g', of the gradient g and the
                       -- Hessian H, is below this. The default is 1e-5.
    NONRTOLerance      -- Take a settled search as converged, without the test of nrtolerance().
    SHOWNRtolerance    -- The older spelling of showtolerance.
    NORESCUE           -- Keep to Stata's steps. By default a safer search takes over where they
                       -- fail. Stata has no such option.
    [nrtolerance|nonrtolerance] [log|nolog]
"""
_TURNS_EACH = 5


def controls_from(session: Session, options: Options, technique: str = "nr") -> Controls:
    default = Controls()
    controls = Controls(
        techniques=parse_techniques(options.text("technique", technique)),
        iterations=options.integer("iterate", session.settings.maxiter),
        tolerance=options.real("tolerance", default.tolerance),
        ltolerance=options.real("ltolerance", default.ltolerance),
        nrtolerance=options.real("nrtolerance", default.nrtolerance),
        difficult="difficult" in options,
        rescues="norescue" not in options,
    )
    return replace(controls, nrtolerance=None) if "nonrtolerance" in options else controls


def parse_techniques(text: str) -> tuple[tuple[str, int], ...]:
    """From a list such as `bhhh 10 nr 1000`."""
    techniques: list[tuple[str, int]] = []
    for word in text.split() or [""]:
        if word.isdecimal() and techniques and int(word):
            techniques[-1] = techniques[-1][0], int(word)
        else:
            name = abbreviations.choose(word, "nr bhhh bfgs dfp", "option technique():")
            techniques.append((name, _TURNS_EACH))
    return tuple(techniques)


def shows_log(session: Session, options: Options) -> bool:
    default = "log" if session.settings.iterlog else "nolog"
    return options.one_of("log nolog", default) == "log"


def value_line(title: str, label: str, value: float) -> str:
    """As in "Grid node 0:  Log likelihood = -1178.1888"."""
    return f"{title:<13} {label} = {formatted(value, '%10.0g')}"


def iteration_line(label: str, iteration: Iteration) -> str:
    line = value_line(f"Iteration {iteration.number}:", label, iteration.value)
    return f"{line}  ({iteration.note})" if iteration.note else f"{line}  "


class IterationLog:
    """Prints each iteration as the options ask; it is the maximizer's `watch`."""

    def __init__(
        self, session: Session, options: Options, label: str, names: Sequence[Name]
    ) -> None:
        """`names` belong to the parameters that the maximizer moves."""
        self.out = session.out
        self.options = options
        self.label = label
        self.names = [str(name).replace("/:", "/") for name in names]
        self.is_on = shows_log(session, options)
        self.technique = ""

    def __call__(self, iteration: Iteration) -> None:
        if not self.is_on:
            return
        if self.technique and iteration.technique != self.technique and "technique" in self.options:
            name = "Newton-Raphson" if iteration.technique == "nr" else iteration.technique.upper()
            self.out.line(f"(switching technique to {name})")
        self.technique = iteration.technique
        if "showstep" in self.options and iteration.number:
            self.out.line(f"{'':14}step length = {iteration.step:g}")
        self.out.lines([iteration_line(self.label, iteration), *self._details(iteration)])

    def restart(self) -> None:
        self.technique = ""
        if self.is_on:
            self.out.line("(going on with a safer search)")

    def _details(self, iteration: Iteration) -> list[str]:
        lines = []
        if "trace" in self.options:
            lines += ["Parameter vector:", *self._listed(iteration.point[:, None])]
        if "gradient" in self.options:
            length = formatted(float(np.linalg.norm(iteration.gradient)), "%9.0g").strip()
            lines += [
                f"Gradient vector (length = {length}):",
                *self._listed(iteration.gradient[:, None]),
            ]
        if "hessian" in self.options:
            lines += ["Hessian matrix:", *self._listed(iteration.hessian)]
        if "showtolerance" in self.options or "shownrtolerance" in self.options:
            lines.append(f"{'':14}g inv(H) g' = {formatted(iteration.scaled_gradient, '%10.0g')}")
        return lines

    def _listed(self, matrix: Floats) -> list[str]:
        width = max(map(len, self.names), default=0)
        return [
            f"  {name:>{width}}" + "".join(formatted(x, "%9.0g").rjust(11) for x in row[: i + 1])
            for i, (name, row) in enumerate(zip(self.names, matrix, strict=True))
        ]


def initial_values(
    session: Session, text: str, names: Sequence[Name], start: Floats, option: str = "from"
) -> Floats:
    """`start`, with the values of from() or `ml init` put in. It has an entry for each name."""
    listed, option_text = scan.partition(text, ",")
    options = parse_options(option_text or "", "copy skip noskip")
    words = scan.words(re.sub(r"\s*=\s*", "=", listed), brackets=True)
    given = [pair for word in words for pair in _given_values(session, word, option)]
    if not given or any(np.isnan(value) for _, value in given):
        raise invalid_option(option, "The starting values are empty or have missing values.")
    if "copy" in options:
        return _by_position([value for _, value in given], names, start)
    start = start.copy()
    for name, value in given:
        position = None if name is None else find_coefficient(tuple(names), *name)
        if position is not None:
            start[position] = value
        elif name is None:
            raise invalid_option(option, "Numbers without names need the copy option.")
        elif "skip" not in options and is_estimated(name.name):
            hint = "Specify skip to leave it out, or copy to go by position."
            raise StataError(111, f"extra parameter {name} found", hint)
    return start


def _given_values(session: Session, word: str, option: str) -> list[tuple[Name | None, float]]:
    name, equals, number = word.rpartition("=")
    value = to_number(number)
    if equals and value is None:
        raise invalid_option(option, f"{number} is not a number.")
    if value is not None:
        return [(Name(*split_coefficient(name)) if equals else None, value)]
    matrix: Matrix = evaluate_matrix(session, word)
    if 1 not in matrix.shape:
        raise conformability_error(f"{word} must be a vector.")
    labels = matrix.cols if matrix.shape[0] == 1 else matrix.rows
    return list(zip(labels, matrix.values.ravel().tolist(), strict=True))


def _by_position(values: list[float], names: Sequence[Name], start: Floats) -> Floats:
    """The values may cover all of e(b), or only what is estimated."""
    estimated = np.array([is_estimated(name.name) for name in names])
    if len(values) not in (len(names), estimated.sum()):
        message = f"initial vector: matrix must be dimension {len(names)}"
        raise StataError(503, message, f"{len(values)} values were given.")
    start = start.copy()
    start[estimated if len(values) < len(names) else slice(None)] = values
    return start
