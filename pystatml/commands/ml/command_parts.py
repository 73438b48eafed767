"""Stata's helpers for the parsing in a user's estimation command and in its predict program."""

from __future__ import annotations

from pystatml.commands.ml.mlopts import split_options
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.reporting import STYLE_OPTIONS
from pystatml.estimation.vce import RESAMPLED, VCE_OPTIONS, is_resampled, vce_choice
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import FREE_TEXT, ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import parse_options

_WEIGHTS = "fweight aweight pweight iweight"
_DEPVAR = Grammar("main", "DEPname()")
_PARSERUN = Grammar(
    "main",
    "mark() JKopts() BOOTopts() NOEQlist NUMDEPvars() ALLDEPsmissing WTYPEs() MULTIVARiate EQUAL",
)
_PREDICT = Grammar("main if in", "*")


@declares(Grammar("main", "*"))
def get_diopts(session: Session, call: Call) -> None:
    """Put the display options in one local macro, and any others in a second.

    Syntax:
        _get_diopts macname [macname] [, options]
    Example:
        local options "level(90) nolog"
        _get_diopts diopts others, `options'
        display "`diopts' | `others'"
    """
    split_options(session, call.text, f"{STYLE_OPTIONS} NOCNSReport")


@declares(_DEPVAR)
def check_depvar(session: Session, call: Call) -> None:
    """Fail if a dependent variable is a factor variable or an interaction.

    Syntax:
        _fv_check_depvar varlist [, depname(text)]
    Example:
        _fv_check_depvar union
    """
    parsed = _DEPVAR.parse(call.text)
    terms, name = variables.terms(session, parsed.main), parsed.options.text("depname", "depvar")
    if any(len(term) > 1 or term[0].categorical for term in terms):
        raise StataError(198, f"{name} may not be a factor variable")


def _vce_parts(text: str) -> tuple[Parsed, Parsed]:
    head, rest = scan.partition(text, ":")
    own = Grammar("main", "OPTlist() ARGOPTlist() PWALLOWed() old").parse(head)
    return own, Grammar(_WEIGHTS, VCE_OPTIONS).parse(rest or "")


@declares(ParsedBy(_vce_parts))
def vce_parse(session: Session, call: Call) -> None:
    """Read vce(), robust and cluster() into r(vce), r(vceopt), r(robust) and r(cluster).

    Rows without a cluster are marked out.

    Syntax:
        _vce_parse [markvar] [, optlist(types) argoptlist(types) pwallowed(types) old] : [weight]
            [, options]
    Example:
        mark touse
        local vce cluster nr
        _vce_parse touse, opt(Robust oim opg) argopt(CLuster): , vce(`vce')
        return list
    """
    own, given = _vce_parts(call.text)
    kinds = f"{own.options.text('optlist')} {own.options.text('argoptlist')}"
    if "vce" in given.options:
        word = scan.first_word(given.options.text("vce"))[0]
        abbreviations.choose(word, kinds, "vcetype")
        if given.weight and given.weight.kind == "pweight" and "pwallowed" in own.options:
            abbreviations.choose(word, own.options.text("pwallowed"), "with pweights, vcetype")
    weight_kind = given.weight.kind if given.weight else ""
    choice = vce_choice(session, given.options, weight_kind, f"oim {kinds}")
    if choice.cluster and own.main:
        execute(session, f"markout {own.main} {choice.cluster}, strok")
    kind = choice.kind if "vce" in given.options or choice.is_sandwich else ""
    found = {
        "vce": kind, "vceopt": kind and f"vce({f'{kind} {choice.cluster}'.strip()})",
        "robust": "robust" if choice.is_sandwich else "", "cluster": choice.cluster,
        "vceargs": choice.cluster,
    }  # fmt: skip
    session.r = {name: text for name, text in found.items() if text}


@declares(FREE_TEXT)
def vce_parserun(session: Session, call: Call) -> None:
    """If a command was given vce(bootstrap) or vce(jackknife), run it under that prefix.

    s(exit) is then "exit".

    Syntax:
        _vce_parserun command [, mark(options) jkopts(options) bootopts(options)] : arguments
    Example:
        _vce_parserun mylogit, mark(OFFset CLuster): `0'
    """
    head, text = scan.partition(call.text, ":")
    if text is None:
        raise invalid_syntax("A colon and the command's arguments must follow.")
    # The prefixes draw from e(sample), so the variables that mark() names are allowed for.
    own = _PARSERUN.parse(head)
    model, option_text = scan.partition(text, ",")
    options, session.s = parse_options(option_text or "", "vce() *"), {}
    if not is_resampled(options):
        return
    word, typed = scan.partition(options.text("vce"), ",")
    method = abbreviations.choose(word, RESAMPLED, "vcetype")
    more = own.options.text("bootopts" if method == "bootstrap" else "jkopts")
    execute(session, f"{method} _b, {typed or ''} {more}: {own.main} {model}, {options.others}")
    session.s = {"exit": "exit"}


@declares(FREE_TEXT)
def pred_se(session: Session, call: Call) -> None:
    """In a predict program, make xb and stdp, or else hand back what was typed.

    s(done) is 1 if the variable was made. If not, s(typ), s(varn) and s(rest) hold its type, its
    name and all that follows.

    Syntax:
        _pred_se "options of the program" [type] newvar [if] [in] [, options]
    Example:
        program logit_p
            _pred_se "Pr" `0'
            if !`s(done)' display "left to do: `s(varn)' `s(rest)'"
        end
        logit union educ
        logit_p p, pr
    """
    own = scan.words(call.text)[0] if call.text else ""
    text = call.text[len(own) :].strip()
    parsed = _PREDICT.parse(text)
    options = parse_options(parsed.options.others, f"{scan.unquote(own)} xb stdp *")
    statistic = options.one_of("xb stdp")
    if statistic and statistic not in scan.unquote(own).lower().split():
        execute(session, f"_predict {text}")
        session.s = {"done": "1"}
        return
    targets = variables.new_varlist(session, parsed.main)
    if len(targets) != 1:
        raise StataError(103, "too many variables specified", "Name one new variable.")
    ((name, kind),), rest = targets, f"{parsed.qualifiers}, {parsed.options.others}"
    session.s = {"done": "0", "typ": kind or session.settings.type, "varn": name, "rest": rest}
