"""What belongs to one running program or do-file, and goes when it ends."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.inference.estimates import Results
from pystatml.runtime.call import By
from pystatml.syntax.macros import Macros
from pystatml.syntax.statements import Statement


@dataclass(frozen=True)
class Program:
    name: str
    body: list[Statement]
    #: "nclass", "rclass", "eclass" or "sclass".
    kind: str = "nclass"
    #: "recall", "onecall", or "" where `by` is not allowed.
    byable: str = ""
    sortpreserve: bool = False
    properties: str = ""
    #: All the programs of its ado-file, which only they see; empty for one from a do-file.
    companions: dict[str, Program] = field(default_factory=dict, compare=False, repr=False)
    #: What else its ado-file defined for itself alone: its Mata functions.
    private: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)


@dataclass(slots=True)
class Frame:
    """`program` is None in a do-file and at the top level."""

    version: float
    #: The version that a do-file set, which alone chooses the random-number generator.
    user_version: float
    program: Program | None = None
    #: The console's `quiet` and `captured` when the program was called; `noisily` returns to them.
    silence: tuple[bool, bool] = (False, False)
    by: By | None = None
    locals: Macros = field(default_factory=Macros)
    temporary_names: list[str] = field(default_factory=list)
    temporary_files: list[Path] = field(default_factory=list)
    returns: Results = field(default_factory=dict)
    preserved: Dataset | None = None
    #: The names under which `_estimates hold, restore` has set fits aside.
    estimates_to_restore: tuple[str, ...] = ()
    loop_depth: int = 0
    #: Whether the last `if` was taken, for an `else` that follows it.
    branch_taken: bool | None = None
    #: Errors that wait until the outermost program has finished, or a `capture` around them has.
    deferred: list[StataError] = field(default_factory=list)
