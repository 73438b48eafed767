"""What margins keeps for its table and its plot."""

from __future__ import annotations

from dataclasses import dataclass, field

from pystatml.estimation.margins.cells import Cell
from pystatml.inference.details import Record


@dataclass(frozen=True)
class Legend(Record):
    kind = "margins"

    #: One for each column of e(b).
    cells: list[Cell]
    #: The title and text of an outcome() or alternative() that all cells share.
    sole: dict[str, str]
    responses: list[str]
    model_vce: str
    #: For each setting of at(): lines of a name, a value and a remark.
    at_legend: list[list[list[str]]]
    #: For each setting: the value and label of each covariate that has a single one.
    at_values: list[dict[str, tuple[float, str]]]
    #: The options that choose among the tables of contrasts and comparisons.
    contrast_options: list[str]
    #: For pairwise comparisons: the places of the two cells of each.
    pairs: list[tuple[int, int]] = field(default_factory=list)
    #: From mcompare().
    method: str = "noadjust"
    adjusts_all: bool = False
