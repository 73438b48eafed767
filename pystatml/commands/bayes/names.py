"""Parameters as users write them: {y:x z}, {y:i.a}, {y:}, {sigma2}, {U:Sigma,m}, {U1[3]}."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import groupby

from pystatml.data import terms
from pystatml.data.matrix import Name
from pystatml.errors import StataError, invalid_syntax

BRACES = re.compile(r"\{([^{}]*)\}")
_MATRIX_MARK = re.compile(r"\s*,\s*m(?:at(?:rix)?)?\s*\}")
_FACTOR = re.compile(r"i(?:b\w*)?\.")
_EFFECT = re.compile(r"(U\d*)(?:\[(.*)\])?")


def without_matrix_marks(text: str) -> str:
    """The comma of {U:Sigma,m} would pass for the start of the options."""
    return _MATRIX_MARK.sub("}", text)


def is_effect(name: Name) -> bool:
    """A panel's effect has an equation such as U1[id], and the panel's value for its name."""
    return name.eq.endswith("]")


def braced(name: Name) -> str:
    if is_effect(name):
        return f"{{{name.eq.partition('[')[0]}[{name.name}]}}"
    return f"{{{Name(name.eq, terms.unmarked(name.name))}}}"


def positions_in(text: str, names: Sequence[Name]) -> list[int]:
    """Of a list of parameters, in the order typed. The braces may be left off."""
    found: list[int] = []
    for piece in re.finditer(r"\{([^{}]*)\}|[^\s{}]+|[{}]", without_matrix_marks(text)):
        if piece[0] in "{}":
            raise invalid_syntax(f"The braces in {text} do not match.")
        found += _group(piece[0] if piece[1] is None else piece[1], names)
    return list(dict.fromkeys(found))


def _group(text: str, names: Sequence[Name]) -> list[int]:
    eq, _, words = (part.strip() for part in text.rpartition(":"))
    found = []
    for word in words.split() or ["*" if eq else ""]:
        matches = [i for i, name in enumerate(names) if eq in ("", name.eq) and _fits(word, name)]
        if not matches:
            raise _not_found(Name(eq, word), names)
        found += matches
    return found


def _fits(word: str, name: Name) -> bool:
    if is_effect(name):
        effect, (own, _, group) = _EFFECT.fullmatch(word), name.eq[:-1].partition("[")
        levels = (None, group, name.name, f"{name.name}.{group}")
        return effect is not None and effect[1] == own and effect[2] in levels
    if word == "_all" or fnmatchcase(name.name, word):
        return True
    if word == "Sigma" and name.eq == "U":
        return name.name.startswith("Sigma_")
    if terms.identity(word) == terms.identity(name.name):
        return True
    own_factors = _factors(_term(name.name))
    if "##" in word:
        return set(own_factors) <= set(_factors(word.replace("##", "#")))
    return own_factors == _factors(word)


def _factors(term: str) -> list[str]:
    """Within an interaction, a variable without c. is categorical."""
    parts = [_FACTOR.sub("i.", part) for part in term.split("#")]
    if len(parts) == 1:
        return [parts[0] if "." in parts[0] else f"c.{parts[0]}"]
    return sorted(part if "." in part else f"i.{part}" for part in parts)


def _term(name: str) -> str:
    """As in i.race#c.age, for any of its levels."""
    parts = terms.parts_of(name)
    if all(part.level is None for part in parts):
        return terms.unmarked(name)
    return "#".join(f"{'c' if part.level is None else 'i'}.{part.name}" for part in parts)


def _not_found(name: Name, names: Sequence[Name]) -> StataError:
    own = [i for i, known in enumerate(names) if not is_effect(known)]
    hint = f"The parameters are {' '.join(compact(own, names))}."
    if _EFFECT.fullmatch(name.name) and len(own) == len(names):
        hint += "\nPanel effects are normal, and are drawn only under the option showreffects."
    return StataError(198, f"parameter {{{name}}} not found", hint)


def compact(positions: Sequence[int], names: Sequence[Name]) -> list[str]:
    """One pair of braces for each equation, with i.a where all the levels of a are there."""
    left_out = {(n.eq, _term(n.name)) for i, n in enumerate(names) if i not in positions}
    groups = []
    for eq, members in groupby((names[i] for i in positions), key=lambda name: name.eq):
        words = (
            terms.unmarked(name) if (eq, _term(name)) in left_out else _term(name)
            for _, name in members
        )
        groups.append(f"{{{Name(eq, ' '.join(dict.fromkeys(words)))}}}")
    return groups
