"""The ways in which margins differ from one another, which a plot maps to its axis and series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from pystatml.commands.margins.legend import Legend
from pystatml.data.terms import unmarked
from pystatml.estimation.margins.cells import PAIRED, Cell, Level
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import general


class Coordinate(NamedTuple):
    value: float
    text: str
    #: The text is a bare number, which a legend gives with the name of its dimension.
    is_number: bool = False


#: A margin's coordinate in each dimension.
Place: TypeAlias = dict[str, Coordinate]


def places_of(e: Estimates, cells: Sequence[Cell]) -> list[Place]:
    """With the dimensions in which they differ, the likeliest x axis first."""
    effects = list(dict.fromkeys(cell.effect for cell in cells))
    shared = set.intersection(*({level.axis for level in cell.levels} for cell in cells))
    terms = list(dict.fromkeys(_unshared(cell, shared) for cell in cells))
    places: list[Place] = []
    for cell in cells:
        term = _unshared(cell, shared)
        place = {"_term": Coordinate(terms.index(term) + 1, term)}
        for level in sorted(cell.levels, key=lambda level: _rank(e, level)):
            place |= _coordinates(e, level) if level.axis in shared else {}
        effect = Coordinate(effects.index(cell.effect) + 1, unmarked(cell.effect))
        # Where nothing but the response varies besides, the effects make the x axis.
        responses: Place = {
            name: place.pop(name) for name in ("_outcome", "_predict") if name in place
        }
        places.append({**place, "_deriv": effect, **responses})
    varying = [name for name in places[0] if len({place[name] for place in places}) > 1]
    fallback = [name for name in places[0] if places[0][name].text] or ["_term"]
    return [{name: place[name] for name in varying or fallback[:1]} for place in places]


def _unshared(cell: Cell, shared: set[str]) -> str:
    """What tells the margins of several terms apart."""
    return ", ".join(f"{n.axis}={n.text}" for n in cell.levels if n.axis not in shared)


def _rank(e: Estimates, level: Level) -> int:
    return 0 if level.axis == "_at" else 2 if level.axis in e.macro("over").split() else 1


def _coordinates(e: Estimates, level: Level) -> Place:
    if level.axis == "_predict" and not level.operator:
        title = e.record(Legend).responses[level.value - 1].rpartition(", predict(")[0]
        is_clear = sum(text.startswith(f"{title}, p") for text in e.record(Legend).responses) == 1
        return {"_predict": Coordinate(level.value, title if is_clear else level.name)}
    if level.axis == "_at" and not level.operator and (names := _at_variables(e)):
        values = e.record(Legend).at_values[level.value - 1]
        held = {name: values[name] for name in names}
        return {n: Coordinate(x, label or general(x), not label) for n, (x, label) in held.items()}
    is_number = not (level.label or level.operator)
    text = level.text[1:-1] if level.operator not in ("", PAIRED) else level.text
    return {level.axis: Coordinate(level.value, text, is_number)}


def _at_variables(e: Estimates) -> list[str]:
    """Those whose values tell the settings of at() apart, if any do."""
    settings = e.record(Legend).at_values
    names = [name for name in settings[0] if all(name in setting for setting in settings)]
    distinct = {tuple(setting[name][0] for name in names) for setting in settings}
    return names if len(distinct) == len(settings) else []
