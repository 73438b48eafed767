"""Helpers with which a program takes its arguments apart, and hands macros back."""

from __future__ import annotations

import re

from pystatml.commands.language.macros import definition
from pystatml.commands.ml.display import EFORM_TITLES
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.maximizing import shows_log
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute, find_program
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

_COMMA = re.compile(r"comma\s+(\w+)\s+(\w+)\s*:\s*(\w+)")
_EFORM = Grammar("", "EFORMOPTS() SOPTions ALLOWed()")
_ASSERT = Grammar("main if in", "msg() rc(integer)")
_LOG = Grammar("", "LOg NOLOg")
_LRMODEL = Grammar("", "NOSKIP NOCONStant CONSTraints() OPTions() INDEPvars()")


@declares(FREE_TEXT)
def c_local(session: Session, call: Call) -> None:
    """Set a local macro of the program or do-file that called this one.

    Syntax:
        c_local name [text | "text" | = exp | : function]
    Example:
        program answer
            c_local `1' 42
        end
        answer found
    """
    name, text = definition(session, call.text, longest_name=31)
    session.frames[-2:][0].locals[name] = text


@declares(FREE_TEXT)
def parse_comma(session: Session, call: Call) -> None:
    """Split a macro into what stands before its options, and the comma with the options.

    Syntax:
        _parse comma before after : source
    Example:
        local typed "lwage educ, robust"
        _parse comma model options : typed
    """
    if (word := scan.first_word(call.text)[0]) != "comma":
        raise unsupported(f"_parse {word}")
    if not (found := _COMMA.fullmatch(call.text)):
        raise invalid_syntax("Write _parse comma BEFORE AFTER : SOURCE, with the names of macros.")
    before, after = scan.partition(session.locals[found[3]], ",")
    session.locals.update({found[1]: before, found[2]: "" if after is None else f", {after}"})


@declares(FREE_TEXT)
def on_colon_parse(session: Session, call: Call) -> None:
    """Split a prefix from its command, into s(before) and s(after).

    Syntax:
        _on_colon_parse [text] : [text]
    Example:
        _on_colon_parse , reps(5) : regress lwage educ
    """
    before, after = scan.partition(call.text, ":")
    if after is None:
        raise StataError(198, "'' found where ':' expected")
    session.s = {"before": before, "after": after}


@declares(FREE_TEXT)
def opts_exclusive(session: Session, call: Call) -> None:
    """Fail if more than one of some options was given.

    Syntax:
        opts_exclusive "options" [option_that_holds_them [return_code]]
    Example:
        opts_exclusive "`fe' `re'"
    """
    listed, holder, code = [*scan.list_items(call.text), "", "", ""][:3]
    if len(given := scan.words(listed, brackets=True)) > 1:
        lead = f"option {holder}() invalid; " if holder else ""
        named = f"{', '.join(given[:-1])} or {given[-1]}"
        raise StataError(
            int(code) if code.isdecimal() else 198, f"{lead}only one of {named} is allowed"
        )


@declares(FREE_TEXT)
def egen_no_by(session: Session, call: Call) -> None:
    """Fail if an egen function, or an option, that does not go with by was given with it.

    Syntax:
        _egennoby name() "byvars"
        _byoptnotallowed option() "argument"
    Example:
        _egennoby rowsum() `"`by'"'
    """
    name, by = [*scan.list_items(call.text), "", ""][:2]
    if by.strip():
        what = "egen ..." if call.word == "_egennoby" else "option"
        raise StataError(190, f"{what} {name} may not be combined with by")


@declares(_EFORM)
def get_eformopts(session: Session, call: Call) -> None:
    """Turn or, irr and their like into eform(title) in s(eform), with other options in s(options).

    Syntax:
        _get_eformopts [, eformopts(options) allowed(options) soptions]
    Example:
        _get_eformopts, eformopts(irr level(90)) allowed(irr) soptions
    """
    own = _EFORM.parse(call.text).options
    allowed = own.text("allowed").replace("__all__", "or RRr IRr hr shr")
    others = "*" if "soptions" in own else ""
    given = parse_options(own.raw("eformopts"), f"EForm EForm() {allowed} {others}")
    option = given.one_of(" ".join(EFORM_TITLES))
    title = option and (given.text(option) or EFORM_TITLES[option])
    found = {
        "opt": option, "str": title, "eform": title and f'eform("{title}")',
        "options": given.others,
    }  # fmt: skip
    session.s = {name: text for name, text in found.items() if text}


@declares(_LRMODEL)
def check_lrmodel(session: Session, call: Call) -> None:
    """Fail if a command's option lrmodel comes with one that rules out a likelihood-ratio test.

    Syntax:
        _check_lrmodel [, noskip noconstant constraints(list) options(options) indep(varlist)]
    Example:
        _check_lrmodel, `constant' indep(educ)
    """
    options = _LRMODEL.parse(call.text).options
    options.refuse("noconstant constraints", "It may not be combined with lrmodel.")
    if others := options.raw("options"):
        raise StataError(198, f"option lrmodel may not be combined with {others}")


@declares(FREE_TEXT)
def file_name(session: Session, call: Call) -> None:
    """Leave the last part of a path in r(filename).

    Syntax:
        _getfilename path
    Example:
        _getfilename "results/table 1.tex"
    """
    session.r = {"filename": re.split(r"[/\\:]", scan.unquote(scan.unquote(call.text).strip()))[-1]}


@declares(_ASSERT)
def assert_with_message(session: Session, call: Call) -> None:
    """As assert, with a message and a return code of your own.

    Syntax:
        _assert exp [if] [in] [, msg(text) rc(#)]
    Example:
        _assert hours > 0, msg("hours must be positive")
    """
    parsed = _ASSERT.parse(call.text)
    try:
        execute(session, f"assert {parsed.main} {parsed.qualifiers}")
    except StataError as error:
        if error.rc != 9:
            raise
        options = parsed.options
        raise StataError(options.integer("rc", 9), options.text("msg", error.message)) from None


@declares(FREE_TEXT)
def unabcmd(session: Session, call: Call) -> None:
    """Put the full name of a command into r(cmd).

    Syntax:
        unabcmd name
    Example:
        unabcmd reg
    """
    command = session.commands.find(call.text)
    if not (command or find_program(session, call.text)):
        raise StataError(111, f"command {call.text} not found as either built-in or ado-file")
    session.r = {"cmd": command.name if command else call.text}


@declares(_LOG)
def parse_iterlog(session: Session, call: Call) -> None:
    """Settle log and nolog by set iterlog, into s(log) and s(nolog).

    Syntax:
        _parse_iterlog [, log nolog]
    Example:
        _parse_iterlog, nolog
    """
    word = "log" if shows_log(session, _LOG.parse(call.text).options) else "nolog"
    session.s = {word: word}
