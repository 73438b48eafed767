"""suest."""

from __future__ import annotations

from dataclasses import replace

from pystatml.commands.postestimation.fits import ACTIVE, models_named
from pystatml.errors import StataError
from pystatml.estimation.reporting import DISPLAY_OPTIONS, Eform, Report, table_style
from pystatml.estimation.seemingly_unrelated import combined
from pystatml.estimation.survey import design_header
from pystatml.estimation.vce import VCE_OPTIONS, vce_choice, vce_kind
from pystatml.output.coefficient_table import NARROWEST_STUB
from pystatml.output.headers import header
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, TextAndOptions, declares
from pystatml.syntax.options import Options

_SUEST = TextAndOptions(f"{VCE_OPTIONS} svy EForm() {DISPLAY_OPTIONS}")


def _parse(text: str) -> tuple[str, Options]:
    names, options = _SUEST.parse(text)
    vce_kind(options, "", "Robust")
    return names, options


@declares(ParsedBy(_parse))
def suest(session: Session, call: Call) -> None:
    """Combine stored fits under one robust variance, for tests across models.

    Fit the models without vce(), and give any clusters here. In the result an equation is called by
    the name of its fit and its own name, joined by an underscore.

    Syntax:
        suest namelist [, vce(robust|cluster var) eform(string) display_options]
    Example:
        logit union educ if married
        estimates store wed
        logit union educ if !married
        estimates store single
        suest wed single, vce(cluster nr)
        test [wed_union]educ = [single_union]educ
    """
    text, options = _parse(call.text)
    table_style(session, options)  # a bad option fails before e() is replaced
    if text:
        _combine(session, call, text, options)
    elif session.e.command != "suest":
        raise StataError(301, "last estimates not found", "Name the stored fits to combine.")
    else:
        options.refuse("vce robust cluster svy", "A replay cannot change the variance.")
    _show(session, options)


def _combine(session: Session, call: Call, text: str, options: Options) -> None:
    fits = {"_LAST" if name == ACTIVE else name: e for name, e in models_named(session, text)}
    if not fits:
        raise StataError(301, "there are no stored estimates")
    if any(e.macro("prefix") != "svy" for e in fits.values()):
        options.refuse("svy", "Fit the models with the svy prefix.")
    e = combined(session, fits, vce_choice(session, options, "", "Robust").cluster)
    e.update(cmd="suest", cmdline=call.line)
    session.post(e)


def _show(session: Session, options: Options) -> None:
    e = session.e
    eform = Eform("eform", options.text("eform")) if "eform" in options else None
    report, names = Report(session, e, options, eform), ", ".join(e.macro("names").split())
    if all(len(term) <= NARROWEST_STUB for _, term in e.names):  # equations' names are cut instead
        report.style = replace(report.style, stretch="lstretch" in options)
    if e.macro("prefix") == "svy":
        top = [f"Simultaneous survey results for {names}", "", *design_header(e)]
    else:
        top = header(
            [f"Simultaneous results for {names}"], [report.number("Number of obs", "N")], 0, 0
        )
    report.print(top, report.table())
