"""Helpers with which a program sorts the options that it passes on to a graph."""

from __future__ import annotations

from pystatml.errors import StataError
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import parse_options

_GET = Grammar("", "GRAPHOPTS() GETALLOWED() GETTWOWAY GETCOMBINE GRBYABLE")
_CHECK = Grammar("main", "OPT()")
_OF_THE_FILE = "SAVing() name() scheme() NODRAW"


@declares(_GET)
def get_graph_options(session: Session, call: Call) -> None:
    """Put each option that getallowed() names into s(), and the others into s(graphopts).

    With getcombine, those that name, save or hide the graph go into s(combineopts). The options
    of twoway stay in s(graphopts), where a plot takes them too.

    Syntax:
        _get_gropts [, graphopts(options) getallowed(names) gettwoway getcombine grbyable]
    Example:
        _get_gropts, graphopts(title(Wages) ciopts(lcolor(red))) getallowed(CIOPts)
    """
    own = _GET.parse(call.text).options
    allowed = " ".join(f"{name}(text...)" for name in own.text("getallowed").split())
    combined = _OF_THE_FILE if "getcombine" in own else ""
    given = parse_options(own.raw("graphopts"), f"{allowed} {combined} *")
    if "grbyable" not in own and "by" in parse_options(given.others, "by() *"):
        raise StataError(191, "option by() not allowed")
    found = {name: " ".join(given.every(name)) for name in option_names(allowed) if name in given}
    found["combineopts"] = " ".join(
        f"{name}({given.raw(name)})" if given.raw(name) else name
        for name in option_names(combined)
        if name in given
    )
    session.s = {name: text for name, text in (found | {"graphopts": given.others}).items() if text}


@declares(_CHECK)
def check_graph_options(session: Session, call: Call) -> None:
    """Fail if the options of one plot hold by(), name() or saving(), which are the whole graph's.

    Syntax:
        _check4gropts name [, opt(options)]
    Example:
        _check4gropts ciopts, opt(lcolor(red))
    """
    parsed = _CHECK.parse(call.text)
    given = parse_options(parsed.options.raw("opt"), "by() name() SAVing() *")
    for name in ("by", "name", "saving"):
        if name in given:
            raise StataError(191, f"option {name}() not allowed in {parsed.main}()")
