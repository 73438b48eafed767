"""wtp: willingness to pay, as minus the ratio of a coefficient to that of the cost."""

from __future__ import annotations

import numpy as np

from pystatml.commands.postestimation.fits import current
from pystatml.data.matrix import Matrix
from pystatml.data.terms import is_base
from pystatml.errors import StataError
from pystatml.inference import ratios
from pystatml.inference.estimates import Estimates, find_coefficient
from pystatml.numerics import normal
from pystatml.numerics.memory import require_memory
from pystatml.numerics.random import LARGEST_SEED, RandomStream
from pystatml.numerics.tails import critical_value
from pystatml.output.formats import formatted
from pystatml.output.matrix_layouts import plain
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.design import expanded_names
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_GRAMMAR = Grammar(
    "main",
    """
    Delta      -- Limits by the delta method. This is the default.
    Fieller    -- Fieller's limits.
    Krinsky    -- Krinsky and Robb's limits, from normal draws of the coefficients.
    Reps(integer:2..)
               -- The number of those draws. The default is 1000.
    Seed(integer:0..)
               -- Their seed. The default is 5426.
    Level(real:10..99.99)
               -- The confidence level.
    EQuation(name)  -- The equation of the coefficients. By default it is the first that has each.
        [delta|fieller|krinsky] reps>krinsky seed>krinsky
    """,
)


@declares(_GRAMMAR)
def wtp(session: Session, call: Call) -> None:
    """Willingness to pay for attributes, -b[attribute]/b[cost], with confidence limits.

    Syntax:
        wtp costvar attributes [, {delta|fieller|krinsky} reps(#) seed(#) level(#) equation(name)]
    Example:
        webuse travel, clear
        clogit choice travelcost termtime traveltime, group(id)
        wtp travelcost termtime traveltime, krinsky
    """
    parsed, e = _GRAMMAR.parse(call.text), current(session, "b", "V")
    options, method = parsed.options, parsed.options.one_of("delta fieller krinsky", "delta")
    level = options.real("level", session.settings.level)
    places = _places(session, e, parsed.main, options.text("equation"))
    b, variance = e.b[places], e.V[np.ix_(places, places)]
    if method == "krinsky":
        count = options.integer("reps", 1000)
        require_memory(40.0 * count * len(b), "The draws", "Lower reps().")
        stream = RandomStream("kiss32", options.integer("seed", 5426, 0, LARGEST_SEED))
        normals = normal.quantile(stream.uniforms(count * len(b))).reshape(len(b), count)
        limits = ratios.simulated_limits(b, variance, level, normals)
    else:
        find = ratios.delta_limits if method == "delta" else ratios.fieller_limits
        limits = find(b, variance, critical_value(level))
    names = [e.names[place].name for place in places]
    table = Matrix.of(-np.vstack([b[1:] / b[0], limits[::-1]]), ["wtp", "ll", "ul"], names[1:])
    cells = [[formatted(value, "%10.0g") for value in row] for row in table.values]
    session.out.lines(["", *plain(table, cells, session.out.linesize, True)])
    if b[0] ** 2 <= critical_value(level) ** 2 * variance[0, 0]:
        session.out.line(
            f"Note: The coefficient of {names[0]} is not significant, so the exact (Fieller)\n"
            "      limits are unbounded, and others mislead."
        )
    for name in (name for name in names if name in _logged(e)):
        session.out.line(f"Note: {name} is lognormal, and e(b) holds the mean of its logarithm.")
    session.r = {"wtp": table}


def _places(session: Session, e: Estimates, text: str, equation: str) -> list[int]:
    """A word is a coefficient's name, or else a varlist."""
    eq, places = e.equation(equation) if equation else "", []
    for word in scan.words(text, brackets=True):
        names = [word]
        if find_coefficient(e.names, eq, word) is None:
            terms, rows = variables.terms(session, word), e.in_sample(session.data)
            names = expanded_names(session.data, terms, rows)
        found = (e.position(eq, name) for name in names)
        places += [place for place in found if not is_base(e.names[place].name)]
    if len(places) < 2:
        raise StataError(102, "too few variables specified", "Name the cost, and then attributes.")
    if e.b[places[0]] == 0:
        raise StataError(498, f"the coefficient of {e.names[places[0]].name} is zero")
    return places


def _logged(e: Estimates) -> list[str]:
    """The variables with lognormal coefficients, after either kind of mixed logit."""
    if count := int(np.nan_to_num(e.scalar("krln"))):
        return e.macro("indepvars").split()[-count:]
    return [name[3:-1] for eq, name in e.names if eq.removeprefix("/") == "Lognormal"]
