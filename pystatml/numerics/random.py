"""Stata's random numbers: the typed face of cython_ext/generators.pyx."""

from __future__ import annotations

import math
import re
from functools import cache

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats
from pystatml.numerics.compiled import generators

START_UP_SEED = 123456789
LARGEST_SEED = 2**31 - 1

# Each generator, and the hexadecimal digits in one word of its state.
_KINDS: dict[str, tuple[type[generators.Twister | generators.Kiss], int]] = {
    "mt64": (generators.Twister, 16),
    "kiss32": (generators.Kiss, 8),
}


class RandomStream:
    """One of Stata's generators, with its place in its sequence."""

    def __init__(self, kind: str = "mt64", seed: int = START_UP_SEED) -> None:
        if kind not in _KINDS:
            raise StataError(
                198, f"{kind} is not a supported generator", "The generators are mt64 and kiss32."
            )
        self.kind = kind
        generator, self._word_digits = _KINDS[kind]
        self._generator = generator()
        self.seed(seed)

    def __reduce__(self) -> tuple[type[RandomStream], tuple[str], str]:
        return RandomStream, (self.kind,), self.state

    def __setstate__(self, state: str) -> None:
        self.state = state

    def seed(self, value: int) -> None:
        if not 0 <= value <= LARGEST_SEED:
            raise StataError(
                198, "invalid seed", f"A seed is a whole number from 0 to {LARGEST_SEED:,}."
            )
        self._generator.seed(value)

    def uniforms(self, count: int) -> Floats:
        """Returns (count)."""
        return self._generator.uniforms(count)

    def normals(self, count: int) -> Floats:
        """Returns (count)."""
        return self._generator.normals(count, _alias_table())

    def integers(self, low: Floats, high: Floats) -> Floats:
        """runiformint() for each pair of limits. Bad limits give missing and use no draw.

        The result has the limits' broadcast shape.
        """
        if low.shape != high.shape:
            low, high = np.broadcast_arrays(low, high)
        drawn = np.empty(low.size)
        self._generator.integers(low.reshape(-1), high.reshape(-1), drawn)
        return drawn.reshape(low.shape)

    def students(self, df: Floats) -> Floats:
        """Student's t by Kinderman and Monahan's ratio of uniforms, one for each of `df`."""
        runs = np.split(df, np.flatnonzero(np.diff(df) != 0) + 1)
        return np.concatenate(
            [self._students(run[0], len(run)) for run in runs if len(run)] or [df]
        )

    def _students(self, df: float, count: int) -> Floats:
        if not df >= 1:
            return np.full(count, np.nan)
        widest = np.sqrt(2 * df / (df + 1)) * ((df - 1) / (df + 1)) ** ((df - 1) / 4)
        kept = []
        while count:  # each variate that is due takes a pair at least, so none is drawn in vain
            u, v = self.uniforms(2 * count).reshape(count, 2).T
            x = (2 * v - 1) * widest / u
            kept.append(x[np.log(u) <= -(df + 1) / 4 * np.log1p(x * x / df)])
            count -= len(kept[-1])
        return np.concatenate(kept)

    @property
    def _word_type(self) -> str:
        return f">u{self._word_digits // 2}"

    @property
    def state(self) -> str:
        """X and then the generator's words in hexadecimal."""
        return "X" + np.array(self._generator.words(), self._word_type).tobytes().hex()

    @state.setter
    def state(self, text: str) -> None:
        is_whole = re.fullmatch("X[0-9a-fA-F]+", text) and len(text) % self._word_digits == 1
        words = np.frombuffer(bytes.fromhex(text[1:] if is_whole else ""), self._word_type)
        if not self._generator.restore(words.tolist()):
            raise StataError(
                198,
                "invalid random-number state",
                f"The state must be one that c(rngstate) gave in pystata-ml under {self.kind}.\n"
                "States saved by Stata cannot be read: set the seed instead.",
            )


def _half_normal_pieces() -> list[float]:
    """The areas of an empty piece, 31 rectangles of width 1/8, the wedges above them, the tail."""
    edges = [step / 8 for step in range(32)]
    beyond = [math.erfc(edge / math.sqrt(2)) for edge in edges]
    rectangles = [math.sqrt(2 / math.pi) * math.exp(-edge * edge / 2) / 8 for edge in edges[1:]]
    wedges = [beyond[j] - beyond[j + 1] - area for j, area in enumerate(rectangles)]
    return [0.0, *rectangles, *wedges, beyond[-1]]


@cache
def _alias_table() -> generators.AliasTable:
    """Walker's table of the pieces, paired in Stata's order: another gives other variates."""
    shares = [64 * area for area in _half_normal_pieces()]
    aliases = list(range(64))

    def close(cell: int, donor: int) -> None:
        aliases[cell] = donor
        shares[donor] -= 1 - shares[cell]

    for cell in range(32, 64):
        close(cell, max(range(1, 32), key=shares.__getitem__))
    donor = 1
    for cell in (0, *range(16, 32)):
        close(cell, donor)
        while shares[donor] < 1 and donor < 15:
            close(donor, donor + 1)
            donor += 1
    shares[15] = 1.0
    return generators.AliasTable(shares, aliases)
