"""What a fit keeps beyond e(), for replay and postestimation.

All of it goes into files of saved estimates, by these names. So a field may be added, with a
default; to rename or remove one takes a new version of the format (see `saved`).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple


class Base(NamedTuple):
    """An outcome or alternative without coefficients, which the table shows before `position`."""

    position: int
    equation: str
    note: str


class PerfectPredictor(NamedTuple):
    """Where the term differs from the value, the outcome is certain."""

    term: str
    value: float
    predicts_success: bool


@dataclass
class Details:
    """What any fit may have. Positions are those of e(b). Replace a list; do not change it."""

    #: The command that replays the fit, where e(cmd) does not name it, and any svy prefix.
    command: str = ""
    prefix: str = ""
    #: The confidence level that was asked for.
    level: float = 95.0
    #: The variable that numbers the panels or cases, if the rows are not independent.
    unit: str = ""

    bases: list[Base] = field(default_factory=list)
    #: The first position of each block of free parameters, and the one after its last.
    parameter_blocks: list[tuple[int, int]] = field(default_factory=list)
    #: The positions whose intervals are formed on the log scale.
    positive: list[int] = field(default_factory=list)
    #: Those formed on Fisher's z scale, and those that the table does not test against zero.
    correlations: list[int] = field(default_factory=list)
    untested: list[int] = field(default_factory=list)
    #: The positions held at zero because they belong to a base alternative.
    base_terms: list[int] = field(default_factory=list)
    #: Titles across the table, each with the position that it stands above.
    sections: list[tuple[int, str]] = field(default_factory=list)
    #: The terms whose cells hold no observation.
    empty: list[str] = field(default_factory=list)
    #: Each equation's offset: a variable, or ln(variable) for an exposure.
    offsets: dict[str, str] = field(default_factory=dict)
    #: Other names for equations, such as the values of outcomes that are named by their labels.
    equation_aliases: dict[str, str] = field(default_factory=dict)
    #: The table names its equation even if there is only one.
    shows_equation: bool = False
    #: Lines below the table; and above it, the names and expressions of resampled statistics.
    notes: list[str] = field(default_factory=list)
    legend: list[tuple[str, str]] = field(default_factory=list)

    #: The equations whose slopes the model test covers; None for all.
    tested: list[str] | None = None
    #: The log likelihood, even under svy, which has no e(ll).
    maximum: float = float("nan")
    #: Why the search did not converge.
    failure: str = ""
    #: The number of quadrature nodes or of draws; 0 where there is no integral.
    points: int = 0
    rules: list[PerfectPredictor] = field(default_factory=list)

    #: From the estimates command.
    title: str = ""
    user_notes: list[str] = field(default_factory=list)
    stored_as: str = ""
    sample_by_user: bool = False

    def note(self, *lines: str) -> None:
        self.notes = [*self.notes, *lines]


class Record:
    """What only some models need. A subclass is a frozen dataclass, declared beside its model.

    Its fields hold numbers, strings, arrays of floats, and lists, tuples, dicts, named tuples and
    dataclasses of those.
    """

    #: Its name in a saved file.
    kind: ClassVar[str]
