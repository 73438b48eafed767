"""collect: a prefix, or one of many subcommands."""

from __future__ import annotations

from collections.abc import Mapping

from pystatml.commands.tables.collect import getting, labelling, managing, showing, styling
from pystatml.commands.tables.collect.parsing import Subcommand
from pystatml.errors import StataError, unsupported
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Leads, declares

_SUBCOMMANDS: Mapping[str, Subcommand | Mapping[str, Subcommand]] = {
    "get": getting.GET,
    **managing.SUBCOMMANDS,
    **showing.SUBCOMMANDS,
    "LABel": labelling.LABEL,
    "title": labelling.TITLE,
    "NOTEs": labelling.NOTES,
    "style": styling.STYLE,
    "stars": styling.STARS,
    "composite": styling.COMPOSITE,
}
_LACKING = "save use query unget"


def prefixed(text: str) -> tuple[str, str] | None:
    """What stands before the colon, and the command after it, if collect is a prefix here."""
    word, rest = scan.first_word(text)
    if word != "get" and abbreviations.expand(word, _SUBCOMMANDS):
        return None
    head, command = scan.partition(rest if word == "get" else text, ":")
    return (head, command) if command else None


def _subcommand(text: str) -> tuple[Subcommand, str]:
    word, rest = scan.first_word(text)
    if abbreviations.expand(word, _LACKING):
        raise unsupported(f"collect {word}")
    if not abbreviations.expand(word, _SUBCOMMANDS) and (
        word[:3] == "_r_" or rest[:1] == "(" or "=" in text
    ):
        return getting.GET, text  # the word get may be left out
    found = _SUBCOMMANDS[_pattern(word, _SUBCOMMANDS, "collect")]
    if isinstance(found, Subcommand):
        return found, rest
    second, rest = scan.first_word(rest)
    return found[_pattern(second, found, f"collect {word}")], rest


def _pattern(word: str, forms: Mapping[str, object], command: str) -> str:
    name = abbreviations.choose(word, forms, f"{command} subcommand")
    return next(pattern for pattern in forms if pattern.lower() == name)


def _check(text: str) -> str:
    parts = prefixed(text)
    subcommand, rest = (getting.GET, parts[0]) if parts else _subcommand(text)
    subcommand.check(rest)
    return parts[1] if parts else ""


@declares(Leads(_check))
def collect(session: Session, call: Call) -> None:
    """Gather results under tags, lay them out as a table, style it and export it.

    The formats are txt, md, html, tex, xlsx, xls and docx.

    Syntax:
        collect [get] [results] [, tags(dim[level] ...) name(collection)]: command
        collect get results [, tags(dim[level] ...)]
        collect layout (rows) (columns) [(tables)]
        collect {preview | dims | levelsof dim | dir | clear}
        collect {create | set | drop} name
        collect {copy | rename} name newname
        collect combine newname = names
        collect {addtags tags | recode dim old=new ... | remap dim = newdim} [, fortags(tags)]
        collect label {dim dim "label" | levels dim level "label" ... | list dim | drop}
        collect style cell [tags] [, nformat(%fmt) sformat(text) cidelimiter(text) halign()
            border() font(, bold italic) minimum(#) maximum(#)]
        collect style header [dims] [, title(name|label|hide) level(value|label|hide)]
        collect style row {stack|split} [, spacer noindent binder() nobinder delimiter() dups()]
        collect style column [, dups(repeat|first|center) extraspace(#)]
        collect style {autolevels dim levels | showbase off|factor|all | showomit on|off
            | showempty on|off | _cons first|last | clear}
        collect {style|label} {save|use} filename [, replace]
        collect stars results # "mark" ... [, attach(results) shownote]
        collect composite define name = results [, delimiter(text)]
        collect {title|notes} "text"
        collect export filename [, as(format) replace append tableonly sheet() cell() modify]
    Example:
        collect _r_b _r_se: probit union educ
        collect _r_b _r_se: probit union educ exper
        collect layout (colname#result) (cmdset)
    """
    if parts := prefixed(call.text):
        getting.prefix(session, call, *parts)
        return
    if call.by:
        raise StataError(190, "collect may be combined with by only as a prefix")
    subcommand, rest = _subcommand(call.text)
    subcommand.run(session, rest)
