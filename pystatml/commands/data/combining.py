"""append, joinby and cross, and the steps that merge shares with them."""

from __future__ import annotations

from functools import partial

import numpy as np

from pystatml.commands.files.paths import using_data
from pystatml.data import merging
from pystatml.data.dataset import Dataset
from pystatml.data.merging import MASTER_ONLY, MATCHED, USING_ONLY, Pairs
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Integers
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_APPEND = Grammar("using", "Generate() KEEP() NOLabel NONOTEs FORCE")
_JOINBY = Grammar(
    "main using", "UPDATE REPLACE _merge() NOLabel UNMatched({None|Both|Master|Using})"
)
_CROSS = Grammar("using")
_UNMATCHED = {
    "none": [], "master": [MASTER_ONLY], "using": [USING_ONLY], "both": [MASTER_ONLY, USING_ONLY],
}  # fmt: skip
_JOINBY_LABEL = {
    1: "only in master data", 2: "only in using data", 3: "both in master and using data",
    4: "in both, missing in master updated", 5: "in both, master disagrees with using",
}  # fmt: skip


def bring_in(session: Session, using: Dataset, pairs: Pairs, options: Options) -> Integers:
    """Combine the data in memory with `using`, and give each row's value of _merge."""
    data = session.data
    if "replace" in options and "update" not in options:
        raise StataError(198, "option replace requires option update")
    remarks = merging.reconcile_types(data, using, "force" in options)
    remarks += [] if "nolabel" in options else merging.adopt_labels(data, using)
    merging.adopt_characteristics(data, using, with_notes="nonotes" not in options)
    for remark in remarks:
        show = session.out.caution if remark.endswith(merging.VALUES_LOST) else session.out.line
        show(f"({remark})")
    updating = "replace" if "replace" in options else "update" if "update" in options else ""
    return merging.combine(data, using, pairs, updating)


def names_in_using(session: Session, using: Dataset, text: str) -> list[str]:
    try:
        return variables.varlist(session, text, data=using)
    except StataError as error:
        if error.rc != 111:
            raise
        raise StataError(111, f"{error.message} in using data", error.hint) from None


@declares(_APPEND)
def append(session: Session, call: Call) -> None:
    """Add the observations of .dta files below those in memory.

    Syntax:
        append using filename [filename ...] [, generate(newvar) keep(varlist) nolabel nonotes
            force]
    Options:
        generate(newvar) -- Record where each row came from: 0 for memory, 1 for the first file, and
            so on.
        keep(varlist) -- Read only these variables from the files.
        nolabel; nonotes -- Do not copy the files' value labels, or their notes.
        force -- Go on where a variable is a string on one side and a number on the other. The
            file's values then become missing.
    Example:
        save wave2, replace
        append using wave2, generate(wave)
    """
    parsed, data = _APPEND.parse(call.text), session.data
    sizes, own = [data.rows], list(data.variables)
    kept = partial(names_in_using, session, text=parsed.options.text("keep"))
    for file in scan.words(parsed.using) or [""]:
        using = using_data(session, file, kept if "keep" in parsed.options else None)
        bring_in(session, using, Pairs.stacked(data.rows, using.rows), parsed.options)
        sizes.append(using.rows)
    if "generate" in parsed.options:
        source = Variable.of(np.repeat(np.arange(len(sizes)), sizes))
        data.add(marker := parsed.options.required("generate"), source)
        data.reorder(list(dict.fromkeys([*own, marker, *data.variables])))


@declares(_JOINBY)
def joinby(session: Session, call: Call) -> None:
    """Form all pairs of observations, from memory and from a file, that share their keys.

    Syntax:
        joinby [varlist] using filename [, unmatched(none|both|master|using) _merge(newvar)
            update replace nolabel]
    Options:
        unmatched(none|both|master|using) -- Which rows without a partner to keep; none by default.
            master means the data in memory, and using the file.
        _merge(newvar) -- The variable that records where each row came from.
        update; replace -- Fill missing values in memory from the file; with replace, also overwrite
            the others.
    Example:
        preserve
        contract year occupation, freq(size)
        rename occupation option
        save options, replace
        restore
        joinby year using options
    """
    parsed, data = _JOINBY.parse(call.text), session.data
    options, using = parsed.options, using_data(session, parsed.using)
    unmatched = options.keyword("unmatched", "none")
    keys = [name for name in data.variables if name in using]
    if parsed.main:
        keys = names_in_using(session, using, " ".join(variables.varlist(session, parsed.main)))
    if not keys:
        raise StataError(198, "no common variables in master and using data", "See cross.")
    sides = merging.sides(data, using, keys)
    data.require_room(merging.joined_size(*sides), len(using.variables))
    pairs = merging.joined_pairs(*sides)
    kept = np.isin(pairs.sources(), [MATCHED, *_UNMATCHED[unmatched]])
    outcomes = bring_in(session, using, Pairs(pairs.master[kept], pairs.using[kept]), options)
    if unmatched != "none" or "_merge" in options:
        marks = Variable.of(outcomes, "byte").described(value_label="__MERGE")
        data.add(options.text("_merge", "_merge"), marks)
        data.value_labels["__MERGE"] = _JOINBY_LABEL
    data.sort(keys)


@declares(_CROSS)
def cross(session: Session, call: Call) -> None:
    """Form every pair of an observation in memory and one in a file.

    Syntax:
        cross using filename
    Example:
        webuse travel, clear
        contract mode
        save modes, replace
        webuse wagepan, clear
        cross using modes
    """
    parsed, data = _CROSS.parse(call.text), session.data
    using = using_data(session, parsed.using)
    if not data.variables:
        raise StataError(111, "no variables defined")
    data.require_room(data.rows * using.rows, len(using.variables))
    using_rows, master_rows = np.divmod(np.arange(data.rows * using.rows), max(data.rows, 1))
    bring_in(session, using, Pairs(master_rows, using_rows), parsed.options)
