"""Fits the approximations of cython_ext/vectorized/vecmath.h and writes their coefficients.

Run `python scripts/fit_vecmath.py` from the project's root. Least squares on Chebyshev points,
reweighted to relative error, comes close enough to the minimax fit.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from mpmath import mp, mpf

TARGET = Path("cython_ext/vectorized/vecmath_coefficients.h")
POINTS = 90
REWEIGHTINGS = 5
# Near sqrt(log 2), where the quantile's variable starts, and exact in binary.
QUANTILE_ORIGIN = 0.8125

Function = Callable[[mpf], mpf]


def chebyshev(low: float, high: float, count: int) -> list[mpf]:
    angles = [mp.pi * (k + 0.5) / count for k in range(count)]
    return [low + (high - low) * (1 - mp.cos(angle)) / 2 for angle in angles]


def crowded(low: float, high: float, count: int) -> list[mpf]:
    """Points that thin out toward `high`, where the functions flatten."""
    return [mp.exp(x) - 2 for x in chebyshev(mp.log(low + 2), mp.log(high + 2), count)]


def polynomial(coefficients: list[mpf], x: mpf) -> mpf:
    return mp.fsum(c * x**power for power, c in enumerate(coefficients))


def fit(
    function: Function, points: list[mpf], top: int, bottom: int
) -> tuple[list[mpf], list[mpf]]:
    """A ratio of polynomials of degrees `top` and `bottom`, lowest coefficients first."""
    values = [function(x) for x in points]
    denominator = [mpf(1)]
    for _ in range(REWEIGHTINGS if bottom else 1):
        rows, targets = [], []
        for x, y in zip(points, values, strict=True):
            weight = 1 / (y * polynomial(denominator, x))
            rows.append([weight * x**k for k in range(top + 1)])
            rows[-1] += [-weight * y * x**k for k in range(1, bottom + 1)]
            targets.append(weight * y)
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(targets)))
        numerator, denominator = solution[: top + 1], [mpf(1), *solution[top + 1 :]]
    return numerator, denominator


def exp_remainder(r: mpf) -> mpf:
    return (mp.exp(r) - 1 - r) / r**2


def log_remainder(z: mpf) -> mpf:
    return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z


def scaled_tail(a: mpf) -> mpf:
    return mp.ncdf(-a) * mp.exp(a * a / 2)


def scaled_quantile(v: mpf) -> mpf:
    """The quantile of p over log(2p), where sqrt(-log p) = v + QUANTILE_ORIGIN."""
    log_p = -((v + QUANTILE_ORIGIN) ** 2)
    x = mp.findroot(lambda x: mp.log(mp.ncdf(x)) - log_p, 1 - mp.sqrt(-2 * log_p))
    return x / (log_p + mp.log(2))


def declaration(name: str, coefficients: list[mpf]) -> str:
    lines = "".join(f"    {float(c)!r},\n" for c in coefficients)
    return f"static const double {name}[{len(coefficients)}] = {{\n{lines}}};\n"


def main() -> None:
    mp.dps = 120
    tables = {}
    tables["EXP_REMAINDER"], _ = fit(exp_remainder, chebyshev(-0.347, 0.347, POINTS), 9, 0)
    tables["LOG_REMAINDER"], _ = fit(log_remainder, chebyshev(0, 0.0295, POINTS), 6, 0)
    tables["TAIL_TOP"], tables["TAIL_BOTTOM"] = fit(scaled_tail, crowded(0, 40, POINTS), 9, 10)
    tables["TAIL_TOP"][0] = mpf(0.5)  # so that the CDF is exactly a half at zero
    tables["QUANTILE_TOP"], tables["QUANTILE_BOTTOM"] = fit(
        scaled_quantile, crowded(0.02, 26.5, POINTS), 11, 12
    )
    heading = "/* Written by scripts/fit_vecmath.py. The lowest power comes first. */\n"
    origin = f"static const double QUANTILE_ORIGIN = {QUANTILE_ORIGIN};\n"
    TARGET.write_text("\n".join([heading, origin, *map(declaration, tables, tables.values())]))


if __name__ == "__main__":
    main()
