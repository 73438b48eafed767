"""mdraws, after Cappellari and Jenkins (2006)."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, no_observations
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.points import first_primes, halton, is_prime
from pystatml.numerics.random import RandomStream
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

DEFAULT_SEED = "123456789"
MOST_VARIABLES = 120_000

_GRAMMAR = Grammar(
    "if in",
    "Neq(integer:1..) DRaws(integer:1..) PREfix() PRImes() Burn(integer:0..1e9) ANtithetics !neq "
    "!draws !prefix "
    "RANdom Seed() "
    "HRANdom SHuffle replace",
)


@declares(_GRAMMAR)
def mdraws(session: Session, call: Call) -> None:
    """Create variables of Halton or pseudorandom uniform draws, for a simulated likelihood.

    With prefix(z), the variable z2_7 holds the seventh draw of the second dimension, and each row
    has draws of its own. The egen function mvnp() reads them, and invnormal() turns them into
    normal draws.

    Syntax:
        mdraws [if] [in], neq(#) draws(#) prefix(name) [primes(matname) burn(#) antithetics
            random seed(#) hrandom shuffle replace]
    Options:
        neq(#) -- The number of dimensions; required.
        draws(#) -- The number of draws in each dimension; required.
        prefix(name) -- The start of the variables' names; required.
        primes(matname) -- A vector with the prime of each Halton sequence; 2, 3, 5 and so on by
            default.
        burn(#) -- The number of elements skipped at the start of each sequence; 0 by default.
        antithetics -- Add 1 - z for each draw z, which doubles their number.
        random -- Make pseudorandom draws. By default they are Halton draws.
        seed(#) -- The seed for random, hrandom and shuffle; 123456789 by default.
        hrandom -- Shift the Halton draws by random amounts.
        shuffle -- Put each Halton sequence into random order, which helps with many dimensions.
        replace -- Overwrite variables that exist.
    Example:
        mdraws, neq(2) draws(50) prefix(z) burn(15)
    """
    parsed, data = _GRAMMAR.parse(call.text), session.data
    options = parsed.options
    for name in ("neq", "draws", "prefix"):
        options.required(name)
    prefix = options.text("prefix")
    dimensions, count = options.integer("neq", 1), options.integer("draws", 1)
    total = count * (1 + ("antithetics" in options))
    rows = selected_rows(session, parsed)
    if not rows.any():
        raise no_observations("Draws are made for the observations in memory; see set obs.")
    data.require_room(data.rows, 2 * dimensions * total)
    if dimensions * total > MOST_VARIABLES:
        raise StataError(900, "no room to add more variables", f"The most is {MOST_VARIABLES:,}.")
    names = [[f"{prefix}{m}_{d}" for d in range(1, total + 1)] for m in range(1, dimensions + 1)]
    for name in (name for of_dimension in names for name in of_dimension):
        if "replace" not in options or name not in data:
            data.check_new_name(name)
    make = _pseudorandom if "random" in options else _halton
    draws = make(session, options, (dimensions, count, int(rows.sum())))
    _store(session, names, draws, rows)
    session.r |= {
        "n_draws": float(total), "n_dimensions": float(dimensions), "prefix": prefix,
        "antithetics": "yes" if total > count else "no",
    }  # fmt: skip
    if total > count:
        session.out.line(
            f"Also created {count} antithetic draws per dimension for {dimensions} dimensions."
        )
        session.out.line(f"Note: there are now {total} draws per equation.")


def _seeded(session: Session, options: Options) -> RandomStream:
    session.set_seed(seed := options.text("seed", DEFAULT_SEED))
    session.r["seed"] = seed
    return session.random


def _pseudorandom(session: Session, options: Options, shape: tuple[int, int, int]) -> Floats:
    """Dimensions x draws x rows, filled with the draw as the outer loop."""
    options.refuse("hrandom shuffle", "It applies to Halton draws.")
    dimensions, count, rows = shape
    session.r = {"type": "random"}
    uniforms = _seeded(session, options).uniforms(dimensions * count * rows)
    _note_unused(session, options, "burn primes", "pseudorandom draws")
    session.out.line(
        f"Created {count} pseudo-random draws per equation for {dimensions} equations. "
        f"Seed = {session.r['seed']}"
    )
    return uniforms.reshape(count, dimensions, rows).swapaxes(0, 1)


def _halton(session: Session, options: Options, shape: tuple[int, int, int]) -> Floats:
    """Dimensions x draws x rows; each row takes the next `count` elements of a sequence."""
    dimensions, count, rows = shape
    burn, primes = options.integer("burn", 0), _primes(session, options, dimensions)
    session.r = {"type": "halton", "n_burn": float(burn), "primes": Matrix.of(primes)}
    if "hrandom" in options or "shuffle" in options:
        stream = _seeded(session, options)
    else:
        _note_unused(session, options, "seed", "plain Halton draws")
    draws = np.empty(shape)
    for of_dimension, prime in zip(draws, primes, strict=True):
        if "shuffle" in options:
            keys = stream.uniforms(burn + rows * count).astype(np.float32)
            sequence = halton(prime, 1, len(keys))[np.argsort(keys, kind="stable")][burn:]
        else:
            sequence = halton(prime, burn + 1, rows * count)
        of_dimension[:] = sequence.reshape(rows, count).T
    if "hrandom" in options:
        draws += stream.uniforms(count)[:, None]
        draws -= draws > 1
    session.out.lines(
        [
            f"Created {count} Halton draws per equation for {dimensions} dimensions.",
            f"Number of initial draws dropped per dimension = {burn}. Primes used:",
            "".join(f"{prime:5}" for prime in primes),
        ]
    )
    return draws


def _note_unused(session: Session, options: Options, names: str, kind: str) -> None:
    """The paper's command accepts these where they mean nothing, so scripts do give them."""
    for name in filter(options.__contains__, names.split()):
        session.out.line(f"note: option {name}() has no effect on {kind}.")


def _primes(session: Session, options: Options, dimensions: int) -> list[int]:
    if "primes" not in options:
        return first_primes(dimensions)
    values = evaluate_matrix(session, options.text("primes")).values
    if 1 not in values.shape or values.size != dimensions:
        raise StataError(
            503, "conformability error", f"primes() takes a vector of {dimensions} primes."
        )
    primes = values.ravel().tolist()
    if len(set(primes)) < dimensions or not all(map(is_prime, primes)):
        raise invalid_option("primes", "The numbers must be different primes below a million.")
    return [int(prime) for prime in primes]


def _store(session: Session, names: list[list[str]], draws: Floats, rows: Mask) -> None:
    count = draws.shape[1]
    for of_dimension, values in zip(names, draws, strict=True):
        for place, name in enumerate(of_dimension):
            column = np.full(len(rows), np.nan)
            column[rows] = values[place] if place < count else 1 - values[place - count]
            session.data.put(name, Variable(column, "double"))
