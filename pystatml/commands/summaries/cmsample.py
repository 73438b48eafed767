"""cmsample: why rows leave the sample of a choice model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pystatml.data.declarations import Choices, choices_of
from pystatml.data.groups import group_codes
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.inference.estimates import Results
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.output.formats import count
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.design import complete_rows, values_of
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_GRAMMAR = Grammar(
    "main if in fweight iweight pweight",
    "CHOice() CASEVars() altwise RANKs GENerate() ranks>choice",
)
#: By their names in r(), and in the order of their codes. A star marks what stops an estimator.
_REASONS = {
    "included": "observations included",
    "ex_if_in": "if or in exclusion",
    "ex_caseid": "case ID missing",
    "ex_time": "time variable missing",
    "ex_altvar": "alternatives variable missing",
    "ex_varlist": "varlist missing",
    "ex_wt": "weight missing",
    "ex_casevar": "casevars missing",
    "ex_choice": "choice variable missing",
    "ex_size_1": "cases of size one",
    "ex_choice_0": "choice variable all 0",
    "ex_choice_1": "choice variable all 1",
    "ex_choice_011": "choice variable multiple 1s",
    "err_altvar": "repeated alternatives within case*",
    "err_wt_nc": "weight not constant within case*",
    "err_choice": "choice variable not 0/1*",
    "err_casevar_nc": "casevars not constant within case*",
}
_OF_ROWS_ONLY = ("ex_if_in", "ex_caseid", "ex_time")


class _Sieve:
    """Gives each row the first reason that applies to it."""

    def __init__(self, cases: Column) -> None:
        self.cases, self._count = group_codes([cases])
        self.codes = np.zeros(len(cases), dtype=np.int64)

    def exclude(self, reason: str, rows: Mask) -> None:
        self.codes[rows & (self.codes == 0)] = list(_REASONS).index(reason)

    def total(self, values: Floats | Mask) -> Floats:
        """For each row, the sum over the rows of its case that remain."""
        remaining = np.where(self.codes == 0, values, 0)
        return np.bincount(self.cases, remaining, self._count)[self.cases].astype(np.float64)

    def distinct(self, values: Column) -> Integers:
        """For each row, the number of values among the rows of its case that remain."""
        pairs, rows = group_codes([self.cases * 1.0, values])[0], np.flatnonzero(self.codes == 0)
        firsts = rows[np.unique(pairs[rows], return_index=True)[1]]
        return np.bincount(self.cases[firsts], minlength=self._count)[self.cases]


@declares(_GRAMMAR)
def cmsample(session: Session, call: Call) -> None:
    """Tabulate the reasons why rows would leave the sample of a choice model.

    The new variable is 0 for the rows that stay, and its value labels give the reasons.

    Syntax:
        cmsample [varlist] [if] [in] [weight] [, choice(varname) casevars(varlist) altwise ranks
            generate(newvar[, replace])]
    Options:
        choice(varname) -- The variable that marks the chosen rows, which is then checked too.
        casevars(varlist) -- Variables that must be constant within a case.
        altwise -- A missing value leaves out only its row. By default it leaves out the whole case.
        ranks -- choice() holds ranks, and not 0 and 1.
        generate(newvar) -- Store each row's reason.
    Example:
        webuse travel, clear
        cmset id mode
        cmsample travelcost, choice(choice) casevars(income)
    """
    parsed, data = _GRAMMAR.parse(call.text), session.data
    declared = choices_of(data)
    if not declared.case:
        raise StataError(459, "data not cmset", "Declare them first: cmset CASEID ALTERNATIVE.")
    sieve = _Sieve(data[declared.case].values)
    sieve.exclude("ex_if_in", ~selected_rows(session, parsed, call.by))
    sieve.exclude(
        "ex_time" if declared.panel else "ex_caseid", is_missing(data[declared.case].values)
    )
    for reason, rows in _faults(session, parsed, declared, sieve):
        sieve.exclude(reason, rows)
    if "generate" in parsed.options:
        _generate(session, parsed.options.text("generate"), sieve.codes)
    counts = np.bincount(sieve.codes, minlength=len(_REASONS))
    results: Results = {"N": float(data.rows)}
    for code, reason in enumerate(_REASONS):
        results[f"N_{reason}"] = float(counts[code])
        if reason not in _OF_ROWS_ONLY:
            results[f"nc_{reason}"] = float(len(np.unique(sieve.cases[sieve.codes == code])))
    session.out.lines(_table(counts.tolist()))
    session.r = results


def _faults(
    session: Session, parsed: Parsed, declared: Choices, sieve: _Sieve
) -> Iterator[tuple[str, Mask]]:
    """Each is found among the rows that the earlier ones leave."""
    data, options = session.data, parsed.options
    terms, case_terms = (
        variables.terms(session, t) for t in (parsed.main, options.text("casevars"))
    )
    choice = variables.varname(session, options.text("choice")) if "choice" in options else ""
    weights = weights_of(session, parsed.weight, is_weighted := sieve.codes == 0)
    gaps = {
        "ex_altvar": is_missing(data[declared.alternatives or declared.case].values),
        "ex_varlist": ~complete_rows(data, terms),
        "ex_wt": ~is_weighted,
        "ex_casevar": ~complete_rows(data, case_terms),
        "ex_choice": np.isnan(data.numbers(choice or declared.case)),
    }
    for reason, rows in gaps.items():
        yield reason, rows if "altwise" in options else sieve.total(rows) > 0
    sizes = sieve.total(np.ones(data.rows))
    if declared.alternatives:
        yield "err_altvar", sieve.distinct(data[declared.alternatives].values) < sizes
    yield "err_wt_nc", sieve.distinct(weights) > 1
    for factor in (factor for term in case_terms for factor in term):
        yield "err_casevar_nc", sieve.distinct(values_of(data, factor)) > 1
    yield "ex_size_1", sizes == 1
    if choice and "ranks" not in options:
        chosen = data.numbers(choice)
        yield "err_choice", sieve.total((chosen != 0) & (chosen != 1)) > 0
        picks = sieve.total(chosen)
        yield from {"ex_choice_0": picks == 0, "ex_choice_1": picks == sizes}.items()
        yield "ex_choice_011", picks > 1


def _generate(session: Session, text: str, codes: Integers) -> None:
    parsed, data = Grammar("main", "replace").parse(text), session.data
    marks = Variable.of(codes, "byte", "Reason for exclusion").described(value_label="_cmsample")
    if "replace" in parsed.options and parsed.main in data:
        data.put(parsed.main, marks)
    else:
        data.add(parsed.main, marks)
    data.value_labels["_cmsample"] = dict(enumerate(_REASONS.values()))


def _table(counts: Sequence[int]) -> list[str]:
    shown = [(text, n) for text, n in zip(_REASONS.values(), counts, strict=True) if n]
    width, total = max([20, *(len(text) for text, _ in shown)]), sum(counts)
    rule, running = f"{'-' * (width + 1)}+{'-' * 35}", 0
    lines = ["", f"{'Reason for exclusion':>{width}} |      Freq.     Percent        Cum.", rule]
    for text, n in shown:
        running += n
        lines.append(
            f"{text:>{width}} |{count(n):>11}{100 * n / total:12.2f}{100 * running / total:12.2f}"
        )
    lines += [rule, f"{'Total':>{width}} |{count(total):>11}{100:12.2f}"]
    return [*lines, "* indicates an error"] if any("*" in text for text, _ in shown) else lines
