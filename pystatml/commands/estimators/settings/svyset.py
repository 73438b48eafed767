"""The svyset command."""

from __future__ import annotations

from pystatml.errors import StataError, unsupported
from pystatml.estimation.survey_declaration import (
    DESIGN_KEYS,
    Declared,
    declared_design,
)
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed

_STAGE = Grammar(
    "main pweight iweight",
    "STRata() psu() fpc() weight() vce({LINearized}) clear "
    "SINGLEunit({MISsing|CERtainty|SCAled|CENtered})",
)


def _stages(text: str) -> tuple[Parsed, list[Parsed]]:
    first, *later = map(_STAGE.parse, scan.split(text, "||"))
    for stage in later:
        if "fpc" in first.options or "weight" in stage.options or stage.weight:
            raise unsupported("a second stage with weights, or after fpc(),")
    return first, later


@declares(ParsedBy(_stages))
def svyset(session: Session, call: Call) -> None:
    """Declare a survey design: the weights, the strata and the primary sampling units (psu).

    The design is saved with the data, and the prefix `svy` uses it. Without a psu, each row was
    sampled by itself. `svyset` alone shows the design.

    Syntax:
        svyset [psu] [pweight|iweight] [, strata(varname) fpc(varname) weight(varname)
            singleunit(missing|certainty|scaled|centered) vce(linearized)]
        svyset, clear
    Options:
        strata(varname) -- The variable that tells the strata apart. By default there is one
            stratum.
        fpc(varname) -- Correct for a finite population. The variable holds each stratum's sampling
            rate, or its number of units in the population.
        weight(varname) -- The sampling weights, in place of a weight in brackets.
        singleunit(method) -- What to do with a stratum that has one unit. By default the standard
            errors are missing. With certainty it adds no variance, with scaled it adds the mean of
            the others, and with centered it is compared with the grand mean.
    Example:
        svyset nr [pweight=hours], strata(black)
    """
    data = session.data
    if call.text:
        first, later = _stages(call.text)
        design = _first_stage(session, first, later)
        data.characteristics = {
            k: v for k, v in data.characteristics.items() if "_svy_" not in k[1]
        }
        if design is None:
            return
        settings = dict(zip(DESIGN_KEYS, design, strict=True)) | {
            "version": "2",
            "vce": "linearized",
        }
        settings |= {"stages": "1", "wexp": design.weight and f"= {design.weight}"}
        data.characteristics |= {("_dta", f"_svy_{k}"): v for k, v in settings.items() if v}
    _report(session, declared_design(data))


def _first_stage(session: Session, parsed: Parsed, later: list[Parsed]) -> Declared | None:
    options = parsed.options
    if list(options) == ["clear"] and not parsed.main and not parsed.weight:
        return None
    if later:
        session.out.line(
            "note: stage 1 is sampled with replacement; further stages will be ignored."
        )
    if parsed.weight and "weight" in options:
        raise StataError(198, "weights and option weight() may not be combined")

    def named(text: str) -> str:
        return variables.varname(session, text) if text not in ("", "_n") else ""

    weight = named(parsed.weight.expression if parsed.weight else options.text("weight"))
    return Declared(
        weight and (parsed.weight.kind if parsed.weight else "pweight"),
        weight,
        named(options.text("strata")),
        named(parsed.main or options.text("psu")),
        named(options.text("fpc")),
        options.keyword("singleunit", "missing"),
    )


def _report(session: Session, design: Declared) -> None:
    rows = {
        "Sampling weights": design.weight or "<none>",
        "VCE": "linearized",
        "Single unit": design.single_unit,
        "Strata 1": design.strata or "<one>",
        "Sampling unit 1": design.unit or "<observations>",
        "FPC 1": design.correction or "<zero>",
    }
    session.out.lines(["", *(f"{title:>16}: {text}" for title, text in rows.items())])
    session.r = {key: text for key, text in zip(DESIGN_KEYS, design, strict=True) if text}
