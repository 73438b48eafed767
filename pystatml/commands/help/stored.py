"""What an estimator stores in e(), from the `Stores:` section of its docstring.

That section lists rows of `name -- meaning`, and as @name the groups of `texts/results.txt`.
A name or group that ends in ? is stored by some fits only, and # stands for a number.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from pystatml.commands.help.blocks import rows_of
from pystatml.commands.help.entries import inherited_section
from pystatml.commands.help.topics import TEXTS, find_topic


class Result(NamedTuple):
    name: str
    meaning: str
    is_always: bool

    def matches(self, name: str) -> bool:
        return re.fullmatch(self.name.replace("#", r"\d+"), name) is not None


def results_of(estimator: object) -> list[Result]:
    """A later row takes the place of an earlier one of its name."""
    found = _results(inherited_section(estimator, "Stores"))
    return list({result.name: result for result in found}.values())


def disagreements(estimator: object, stored: Iterable[str]) -> list[str]:
    """Where the help is not true of a fit that has stored these names."""
    own, names, shared = results_of(estimator), list(stored), find_topic("stored_results")
    assert shared is not None
    known = [*own, *(Result(t[2:-1], "", False) for row in shared.rows for t in row.terms)]
    unlisted = [name for name in names if not any(result.matches(name) for result in known)]
    absent = [each.name for each in own if each.is_always and not any(map(each.matches, names))]
    return [*(f"e({n}) is not listed" for n in unlisted), *(f"no e({n})" for n in absent)]


def _results(text: str) -> Iterator[Result]:
    for terms, meaning in rows_of(text):
        if meaning:
            yield from (Result(t.rstrip("?"), meaning, not t.endswith("?")) for t in terms)
            continue
        for group in terms[0].split():
            for result in _results(_groups()[group.strip("@?")]):
                yield result._replace(is_always=False) if group.endswith("?") else result


@cache
def _groups() -> dict[str, str]:
    text = (TEXTS / "results.txt").read_text(encoding="utf-8")
    _, *parts = re.split(r"^## (\w+)\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))
