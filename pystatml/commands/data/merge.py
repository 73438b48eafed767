"""merge, in the syntax of Stata 11 and later and in the older one."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pystatml.commands.data.combining import bring_in, names_in_using
from pystatml.commands.data.uniqueness import not_unique
from pystatml.commands.files.paths import using_data
from pystatml.data import merging
from pystatml.data.dataset import Dataset
from pystatml.data.groups import is_sorted
from pystatml.data.merging import CONFLICT, MASTER_ONLY, MATCHED, UPDATED, USING_ONLY, Pairs
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.numerics.arrays import Integers
from pystatml.output.formats import count
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_SHARED = "UPDATE REPLACE NOLabel NONOTEs KEEP()"
_NEW = Grammar(
    "main using",
    f"{_SHARED} KEEPUSing() Generate() NOGenerate NOREPort FORCE ASSERT() SORTED "
    "[generate|nogenerate]",
)
_OLD = Grammar("main using", f"{_SHARED} _merge() NOKeep UNIQue UNIQMaster UNIQUSing SORT")
_KIND = re.compile(r"([1mn])\s*:\s*([1mn])\s")
_RESULTS = {
    "MASters": MASTER_ONLY, "USings": USING_ONLY, "MATches": MATCHED, "matched": MATCHED,
    "MATCH_UPdates": UPDATED, "MATCH_CONflicts": CONFLICT,
}  # fmt: skip
_LABEL = {
    MASTER_ONLY: "Master only (1)", USING_ONLY: "Using only (2)", MATCHED: "Matched (3)",
    UPDATED: "Missing updated (4)", CONFLICT: "Nonmissing conflict (5)",
}  # fmt: skip
_FIRST_VERSION_WITH_KINDS = 11


def _parse(text: str) -> tuple[Parsed, re.Match[str] | None]:
    if not (kind := _KIND.match(text)):
        parsed = _OLD.parse(text)
        if len(scan.words(parsed.using)) > 1:
            raise unsupported("merge with several using files", "Merge them one at a time.")
        return parsed, None
    parsed = _NEW.parse(text[kind.end() :])
    for option in filter(parsed.options.__contains__, ("keep", "assert")):
        _results(parsed.options, option)
    return parsed, kind


@declares(ParsedBy(_parse))
def merge(session: Session, call: Call) -> None:
    """Add the variables of a .dta file to the observations that have the same keys.

    The data in memory are called master, and the file using. 1:1 says that the keys identify the
    rows on both sides, m:1 that they may repeat in memory, and 1:m that they may repeat in the
    file. The variable _merge says where each row came from: master (1), using (2) or match (3), and
    with update also match_update (4) or match_conflict (5). The last form is that of Stata 10 and
    before.

    Syntax:
        merge 1:1|m:1|1:m|m:m varlist using filename [, keepusing(varlist) generate(newvar)
            nogenerate keep(results) assert(results) update replace force nolabel nonotes noreport]
        merge 1:1 _n using filename [, options]
        merge [varlist] using filename [, keep(varlist) _merge(newvar) nokeep update replace
            unique uniqmaster uniqusing sort nolabel nonotes]
    Options:
        keepusing(varlist) -- Take only these variables from the file.
        keep(results) -- Keep only the rows with these results, as in keep(master match). By default
            all stay.
        assert(results) -- Fail unless every row has one of these results.
        generate(newvar); nogenerate -- Give _merge another name, or do not make it.
        update -- Where both have a variable, fill its missing values from the file. By default the
            values in memory stay.
        replace -- With update, let the file's values overwrite the others too.
        force -- Allow a variable to be a string on one side and numeric on the other.
    Example:
        preserve
        collapse average = lwage, by(year)
        save years, replace
        restore
        merge m:1 year using years, keep(match) nogenerate
    """
    parsed, kind = _parse(call.text)
    if kind:
        _merge(session, parsed, (kind[1] == "1", kind[2] == "1"))
    else:
        _merge_old(session, parsed)


def _merge(session: Session, parsed: Parsed, unique: tuple[bool, bool]) -> None:
    data, options = session.data, parsed.options
    if parsed.main == "_n" and not all(unique):
        raise invalid_syntax("Observations are paired by number with merge 1:1 _n.")
    keys = [] if parsed.main == "_n" else variables.varlist(session, parsed.main)
    is_marked = options.one_of("generate nogenerate") != "nogenerate"
    marker = options.text("generate", "_merge") if is_marked else ""
    using = _using(session, parsed, keys, "keepusing", marker)
    outcomes = bring_in(session, using, _pairs(session, using, keys, unique), options)
    _assert_results(outcomes, options)
    if marker:
        label = "Matching result from merge"
        data.add(marker, Variable(outcomes.astype(np.float64), "byte", "%23.0g", label, "_merge"))
        data.value_labels["_merge"] = _LABEL
    if "keep" in options and not (kept := np.isin(outcomes, _results(options, "keep"))).all():
        data.keep_rows(kept)
        outcomes = outcomes[kept]
    _note_order(data, keys)
    if "noreport" not in options and not session.out.quiet:
        session.out.lines(_report(_counts(outcomes), marker, "update" in options))


def _using(session: Session, parsed: Parsed, keys: list[str], option: str, marker: str) -> Dataset:
    """The using data, cut down to the keys and the variables that the option names."""

    def needed(file: Dataset) -> list[str]:
        for name in keys:
            if name not in file:
                raise StataError(111, f"variable {name} not found in using data")
        if option not in parsed.options:
            return list(file.variables)
        return [*keys, *names_in_using(session, file, parsed.options.text(option))]

    using = using_data(session, parsed.using, needed)
    for data, where in ((session.data, "memory"), (using, "the using data")):
        if marker in data:
            hint = f"It is in {where}: drop it, or give the new one another name."
            raise StataError(110, f"variable {marker} already defined", hint)
    return using


def _pairs(
    session: Session,
    using: Dataset,
    keys: list[str],
    unique: tuple[bool, bool],
    remark_on_repeats: bool = False,
) -> Pairs:
    sides = merging.sides(session.data, using, keys)
    for side, is_required, name in zip(sides, unique, ("master", "using"), strict=True):
        complaint = f"{not_unique(keys)} observations in the {name} data"
        if is_required and not side.is_unique:
            raise StataError(459, complaint, "duplicates list shows the keys that repeat.")
        if remark_on_repeats and not side.is_unique:
            session.out.line(complaint)
    return merging.merged_pairs(*sides)


def _note_order(data: Dataset, keys: list[str]) -> None:
    if keys and is_sorted(data.columns(keys)):
        data.sort(keys)


def _results(options: Options, name: str) -> list[int]:
    codes = {word.lower(): code for word, code in _RESULTS.items()} | {str(c): c for c in _LABEL}
    return [
        codes.get(word) or codes[abbreviations.choose(word, _RESULTS, f"option {name}():")]
        for word in options.required(name).split()
    ]


def _assert_results(outcomes: Integers, options: Options) -> None:
    if "assert" not in options:
        return
    others = outcomes[~np.isin(outcomes, _results(options, "assert"))]
    if len(others):
        found = ", ".join(f"{count(n)} {_LABEL[c]}" for c, n in enumerate(_counts(others)) if n)
        raise StataError(
            9,
            f"after merge, not all observations are {' or '.join(options.text('assert').split())}",
            f"Found: {found}. The data are as they were before the merge.",
        )


def _counts(outcomes: Integers) -> list[int]:
    return np.bincount(outcomes, minlength=CONFLICT + 1).tolist()


def _report(counts: list[int], marker: str, is_update: bool) -> Iterator[str]:
    def row(title: str, *codes: int) -> str:
        mark = f"  ({marker}=={codes[0]})" if marker and len(codes) == 1 else ""
        return f"    {title:<25}{count(sum(counts[code] for code in codes)):>16}{mark}"

    rule = "    " + "-" * 41
    yield from ("", "    Result                      Number of obs", rule)
    yield row("Not matched", MASTER_ONLY, USING_ONLY)
    if counts[MASTER_ONLY] or counts[USING_ONLY]:
        yield from (row("    from master", MASTER_ONLY), row("    from using", USING_ONLY), "")
    if is_update:
        yield from (row("Matched", MATCHED, UPDATED, CONFLICT), row("    not updated", MATCHED))
        yield from (row("    missing updated", UPDATED), row("    nonmissing conflict", CONFLICT))
    else:
        yield row("Matched", MATCHED)
    yield rule


def _merge_old(session: Session, parsed: Parsed) -> None:
    data, options = session.data, parsed.options
    if session.frame.version >= _FIRST_VERSION_WITH_KINDS:
        session.out.line("(you are using old merge syntax; see [D] merge for new syntax)")
    keys = variables.varlist(session, parsed.main) if parsed.main else []
    marker = options.text("_merge", "_merge")
    using = _using(session, parsed, keys, "keep", marker)
    for each, name in ((data, "master"), (using, "using")):
        if keys and "sort" not in options and not is_sorted(each.columns(keys)):
            hint = f"Sort by {' '.join(keys)}, or use merge 1:1, m:1 or 1:m, which need no sorting."
            raise StataError(5, f"{name} data not sorted", hint)
    sided = "uniqmaster" in options, "uniqusing" in options
    both = "unique" in options or ("sort" in options and not any(sided))
    pairs = _pairs(session, using, keys, (both, both) if both else sided, remark_on_repeats=True)
    if "nokeep" in options:
        pairs = Pairs(pairs.master[pairs.master >= 0], pairs.using[pairs.master >= 0])
    data.add(marker, Variable.of(bring_in(session, using, pairs, options), "byte"))
    _note_order(data, keys)
