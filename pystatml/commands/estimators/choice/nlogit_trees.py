"""The tree of a nested logit; nlogitgen, which makes its variables, and nlogittree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import first_rows, group_codes, incomplete_rows, level_codes
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, no_observations
from pystatml.estimation.outcomes import find_level
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.output.formats import for_macro, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.sample import Sample
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options, parse_options

_NLOGITTREE = Grammar(
    "main if in fweight iweight pweight",
    "CHOice() case() GENerate() NOLABel NOBRanches generate>case",
)


class Tier(NamedTuple):
    """One level of a tree: its variable's values, and each row's place among them."""

    variable: str
    values: Column
    codes: Integers

    @staticmethod
    def of(sample: Sample, variable: str) -> Tier:
        return Tier(variable, *level_codes(sample.values(variable)))

    def labels(self, data: Dataset) -> list[str]:
        return [
            value if isinstance(value, str) else data.label_of(self.variable, value) or text
            for value, text in zip(self.values.tolist(), self.texts, strict=True)
        ]

    @property
    def texts(self) -> list[str]:
        return [v if isinstance(v, str) else for_macro(v) for v in self.values.tolist()]


def nests_of(data: Dataset, tiers: Sequence[Tier]) -> list[Integers]:
    """For each of the tiers, from the top: the node that each alternative belongs to."""
    for upper, lower in zip(tiers, tiers[1:], strict=False):
        parents = upper.codes[first_rows(lower.codes, len(lower.values))]
        if len(strays := np.flatnonzero(parents[lower.codes] != upper.codes)):
            node, labels = lower.codes[strays[0]], upper.labels(data)
            raise StataError(
                459,
                f"{lower.variable} = {lower.labels(data)[node]} is in more than one nest of "
                f"{upper.variable}",
                f"It is in {labels[parents[node]]} and in {labels[upper.codes[strays[0]]]}. "
                "Each alternative must have one nest in all cases.",
            )
    examples = first_rows(tiers[-1].codes, len(tiers[-1].values))
    return [tier.codes[examples] for tier in tiers]


def tree_lines(
    data: Dataset, tiers: Sequence[Tier], weights: Floats, chosen: Mask | None, options: Options
) -> list[str]:
    """`weights` count the rows. Of the options, nolabel and nobranches are read."""
    paths = np.array(sorted(zip(*nests_of(data, tiers), strict=True)))
    # Whether an alternative's line is the first of its node, at each level and at the root.
    opens = np.vstack([np.ones(len(tiers), bool), paths[1:] != paths[:-1]]).T
    columns = []
    for depth, tier in enumerate(tiers):
        nodes, labels = paths[:, depth], tier.texts if "nolabel" in options else tier.labels(data)
        counts = np.bincount(tier.codes, weights)
        cells = [
            (labels[node], f"{counts[node]:.0f}") if is_first else ("", "")
            for node, is_first in zip(nodes, opens[depth], strict=True)
        ]
        if depth:
            links = _branches(opens[depth - 1], opens[depth])
            columns.append(["   ", *(["   "] * len(links) if "nobranches" in options else links)])
        names, numbers = zip(*cells, strict=True)
        width = max(map(len, [tier.variable, *names]))
        columns.append([text.ljust(width) for text in (tier.variable, *names)])
        columns.append(_numbers("N", numbers))
    totals = [f"{weights.sum():.0f}"]
    if chosen is not None:
        picks = np.bincount(tiers[-1].codes, weights * chosen)
        columns.append(_numbers("k", [f"{picks[node]:.0f}" for node in paths[:, -1]], picks.sum()))
        totals.append(f"{picks.sum():.0f}".rjust(len(columns[-1][0])))
    head, *body = (" " + " ".join(cells) for cells in zip(*columns, strict=True))
    rule, total = "-" * (len(head) + 1), f"total {totals[0]:>4} {' '.join(totals[1:])}".rstrip()
    return [
        "", "tree structure specified for the nested logit model", "", head.rstrip(), rule, *body,
        rule, total.rjust(len(head)), "",
        *([] if chosen is None else ["k = number of times alternative is chosen"]),
        "N = number of observations at each level",
    ]  # fmt: skip


def _numbers(title: str, cells: Sequence[str], total: float = 0) -> list[str]:
    width = max(map(len, [*cells, f"{total:.0f}"]))
    return [title.center(width), *(cell.rjust(width) for cell in cells)]


def _branches(opens_parent: Mask, opens_child: Mask) -> list[str]:
    """What links each line's node to its parent."""
    links, parents = [], np.cumsum(opens_parent)
    for line, parent in enumerate(parents):
        has_more = np.any(opens_child[line + 1 :] & (parents[line + 1 :] == parent))
        if opens_parent[line]:
            links.append("---")
        elif opens_child[line]:
            links.append(" |-" if has_more else " +-")
        else:
            links.append(" | " if has_more else "   ")
    return links


@declares(_NLOGITTREE)
def nlogittree(session: Session, call: Call) -> None:
    """Draw the tree of a nested logit. The variables go from the alternatives up to the top.

    With case(), it counts the rows of cases that nlogit cannot use, and generate() marks them.

    Syntax:
        nlogittree altvarlist [if] [in] [weight] [, choice(depvar) case(varname) generate(newvar)
            nolabel nobranches]
    Example:
        webuse travel, clear
        nlogitgen kind = mode(fly: Air, ground: Train | Bus | Car)
        nlogittree mode kind, choice(choice)
    """
    parsed, data = _NLOGITTREE.parse(call.text), session.data
    options, names = parsed.options, variables.varlist(session, parsed.main)[::-1]
    choice, case = (
        variables.varname(session, options.text(name)) if name in options else ""
        for name in ("choice", "case")
    )
    rows = selected_rows(session, parsed)
    weights = weights_of(session, parsed.weight, rows)
    rows &= ~incomplete_rows(data.columns(filter(None, [*names, choice, case])))
    if not rows.any():
        raise no_observations()
    sample = Sample(data, np.flatnonzero(rows), weights[rows])
    tiers = [Tier.of(sample, name) for name in names]
    chosen = data.numbers(choice)[rows] != 0 if choice else None
    session.out.lines(tree_lines(data, tiers, sample.weights, chosen, options))
    if case:
        cases, count = group_codes([sample.values(case)])
        pairs = group_codes([cases * 1.0, tiers[-1].codes * 1.0])[0]
        is_invalid = np.bincount(cases, np.bincount(pairs)[pairs] > 1, count) > 0
        if chosen is not None:
            is_invalid |= np.bincount(cases, chosen) != 1
        if is_invalid.any():
            session.out.line(
                f"note: in {plural(is_invalid.sum(), 'case')}, an alternative is repeated or "
                "there is not exactly one choice."
            )
        if "generate" in options:
            marks = np.full(data.rows, np.nan)
            marks[rows] = is_invalid[cases]
            data.add(options.text("generate"), Variable.of(marks, "byte", "Invalid case"))


class _Branching(NamedTuple):
    new: str
    source: str
    #: Each branch's label, which may be empty, and its alternatives as typed.
    branches: list[tuple[str, list[str]]]
    options: Options


def _branching(text: str) -> _Branching:
    main, option_text = scan.partition(text, ",")
    new, definition = scan.partition(main, "=")
    source, listed = scan.first_word(definition or "")
    pieces = scan.parenthesized(listed)
    if not (new and source and len(pieces) == 1 and pieces[0][1]):
        raise invalid_syntax("Write nlogitgen newvar = altvar(label: a | b, label: c | d).")
    branches = []
    for branch in scan.split(pieces[0][0], ","):
        label, members = scan.partition(branch, ":")
        label, members = ("", label) if members is None else (scan.unquote(label), members)
        branches.append((label, [scan.unquote(member) for member in scan.split(members, "|")]))
    if len(branches) < 2 or not all(all(members) for _, members in branches):
        raise invalid_syntax("There must be two branches or more, each with its alternatives.")
    return _Branching(new, source, branches, parse_options(option_text or "", "NOLOg"))


@declares(ParsedBy(_branching))
def nlogitgen(session: Session, call: Call) -> None:
    """Create the variable that puts the alternatives of a nested logit into nests.

    Syntax:
        nlogitgen newvar = altvar([label:] alternative [| alternative ...], ...) [, nolog]
    Example:
        webuse travel, clear
        nlogitgen kind = mode(fly: Air, ground: Train | Bus | Car)
    """
    (new, source, branches, options), data = _branching(call.text), session.data
    source = variables.varname(session, source)
    data.check_new_name(new)
    tier = Tier(source, *level_codes(data[source].values))
    nests = np.full(len(tier.values), np.nan)
    for number, (_, members) in enumerate(branches, 1):
        for member in members:
            try:
                place = find_level(data, source, tier.values, member, "")
            except StataError as error:
                raise StataError(459, f"{member} is not a value of {source}", error.hint) from None
            if nests[place] < number:
                hint = "Each alternative belongs to one branch."
                raise StataError(198, f"alternative {member} is in more than one nest", hint)
            nests[place] = number
    labels = {number: label for number, (label, _) in enumerate(branches, 1) if label}
    name = f"lb_{new}"[:32]
    data.add(new, Variable.of(nests[tier.codes]).described(value_label=name if labels else ""))
    if labels:
        data.value_labels[name] = labels
    if "nolog" not in options:
        session.out.line(f"new variable {new} is generated with {len(branches)} groups")
        listed = [f"{number:>12} {label}" for number, label in labels.items()]
        session.out.lines([f"label list {name}", f"{name}:", *listed] if labels else [])
    for place in np.flatnonzero(np.isnan(nests) & ~is_missing(tier.values)).tolist():
        session.out.line(
            f"note: {tier.labels(data)[place]} is in no branch; {new} is missing there."
        )
