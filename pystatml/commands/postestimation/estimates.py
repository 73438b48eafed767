"""The estimates command: stored and saved results."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.commands.postestimation import fits
from pystatml.commands.postestimation.criteria import show_criteria
from pystatml.commands.postestimation.estimates_table import estimates_table
from pystatml.commands.postestimation.fits import Model, current, models_named
from pystatml.data.files.atomic import write_text
from pystatml.data.files.opening import read_bytes
from pystatml.data.missing import is_missing
from pystatml.data.terms import Part
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.fitted_sample import data_are_unchanged
from pystatml.estimation.reporting import display_table
from pystatml.inference import saved
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import abbreviated
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.runtime.settings import STATA_VERSION
from pystatml.syntax import scan
from pystatml.syntax.declarations import Dispatch, Leads, ParsedBy, TextAndOptions, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.old_spellings import modern_spelling

_EXTENSION = ".ster"
_SAMPLE = Grammar("main if in fweight aweight pweight iweight", "replace")
_NAMES = TextAndOptions()
_STORE = TextAndOptions("Title() nocopy")
_STATS = TextAndOptions("n(integer:1..)")
_CHANGE = TextAndOptions("Title() SCorevars()")
_SAVE = TextAndOptions("replace append [replace|append]")
_SAVED = TextAndOptions("Number(integer:1..)")


@declares(_STORE)
def _store(session: Session, text: str) -> None:
    name, options = _STORE.parse(text)
    fits.store(session, name)
    if "title" in options:
        fits.set_title(session, options.text("title"))
    if "nocopy" in options:
        session.e = Estimates()


@declares(_NAMES)
def _restore(session: Session, text: str) -> None:
    name, e = fits.model_named(session, _required(text))
    session.e = e.copy()
    session.out.line(f"(results {name} are active now)")


@declares(_CHANGE)
def _change(session: Session, text: str) -> None:
    """Version 8's way to give a stored fit a title, or the names of its score variables."""
    name, options = _CHANGE.parse(text)
    e = fits.model_named(session, name).e
    e.details.title = options.text("title", e.details.title)
    e.update(scorevars=options.text("scorevars", e.macro("scorevars")))


def _required(text: str) -> str:
    names, _ = _NAMES.parse(text)
    if not names:
        raise invalid_syntax("Name the estimation results.")
    return names


@declares(_NAMES)
def _drop(session: Session, text: str) -> None:
    for name, _ in models_named(session, _required(text)):
        fits.drop(session, name)


@declares(Grammar())
def _clear(session: Session, text: str) -> None:
    Grammar().parse(text)
    for name in list(session.stored):
        fits.drop(session, name)


@declares(Grammar())
def _query(session: Session, text: str) -> None:
    Grammar().parse(text)
    name = fits.stored_name(session)
    if not session.e.results:
        session.out.line("(no active results)")
        return
    where = f"also stored as {name}" if name else "not yet stored"
    session.out.line(f"(active results produced by {session.e.macro('cmd')}; {where})")


@declares(_NAMES)
def _dir(session: Session, text: str) -> None:
    models = models_named(session, _NAMES.parse(text)[0] or "_all")
    session.r = {"names": " ".join(model.name for model in models)}
    if not models:
        return
    rows = [
        f"{abbreviated(name, 12):>12} | {abbreviated(e.macro('cmd'), 12):<12} "
        f"{abbreviated(e.macro('depvar'), 12):<12} {len(e.names) if 'b' in e else 0:>6}  "
        f"{e.details.title}".rstrip()
        for name, e in models
    ]
    rule = "-" * max(55, *map(len, rows))
    titles = [
        "             |              Dependent  Number of",
        "        Name | Command      variable     param.  Title",
    ]
    session.out.lines(["", rule, *titles, f"{rule[:13]}+{rule[14:]}", *rows, rule])


def _replay(session: Session, text: str) -> None:
    names, option_text = scan.partition(text, ",")
    active, active_name = session.e, fits.stored_name(session) or "active"
    try:
        for name, e in models_named(session, names):
            session.e, title = e, e.details.title
            heading = f"Model {active_name if name == fits.ACTIVE else name}"
            rule = "-" * (session.out.linesize - 1)
            session.out.lines(["", rule, f"{heading} ({title})" if title else heading, rule])
            _show(session, option_text or "")
    finally:
        session.e = active


def _show(session: Session, option_text: str) -> None:
    """As the command that made the active estimates shows them, or else as a bare table."""
    is_resampled = session.e.macro("prefix") in ("bootstrap", "jackknife")
    name = session.e.macro("prefix") if is_resampled else session.e.command
    command = session.commands.find(name)
    if is_resampled or name in session.programs or name == "suest":
        execute(session, f"{name}, {option_text}" if option_text else name)
    elif command and hasattr(command.handler, "replay"):
        command.handler.replay(session, option_text)
    else:
        display_table(session, option_text)


@declares(_STATS)
def _stats(session: Session, text: str) -> None:
    names, options = _STATS.parse(text)
    show_criteria(session, models_named(session, names), options.integer("n", None))


@declares(_SAVE)
def _save(session: Session, text: str) -> None:
    file, options = _SAVE.parse(text)
    path, mode = session.path(file, _EXTENSION), options.one_of("replace append")
    earlier = (
        saved.decode(read_bytes(path), path.name) if mode == "append" and path.exists() else []
    )
    write_text(path, saved.encode([*earlier, current(session)]), replace=bool(mode))
    session.out.line(f"file {path.name} saved")


def _saved_model(session: Session, text: str) -> tuple[Model, int]:
    """The results that number() picks from a file, and how many it holds."""
    file, options = _SAVED.parse(text)
    path, number = session.path(file, _EXTENSION), options.integer("number", 1)
    found = saved.decode(read_bytes(path), path.name)
    if number > len(found):
        hint = f"The file holds {len(found)}."
        raise StataError(111, f"estimation results number {number} not found in {path.name}", hint)
    return Model(path.name, found[number - 1]), len(found)


@declares(_SAVED)
def _use(session: Session, text: str) -> None:
    session.e = _saved_model(session, text)[0].e


@declares(_SAVED)
def _describe(session: Session, text: str) -> None:
    word, rest = scan.first_word(text)
    if word == "using":
        (_, e), number = _saved_model(session, rest)
        session.r = {"nestresults": float(number)}
    else:
        e, session.r = fits.model_named(session, _NAMES.parse(text)[0]).e, {}
    title, line = e.details.title, e.macro("cmdline") or e.macro("cmd")
    lead = (
        f'Estimation results "{title}" produced by' if title else "Estimation results produced by"
    )
    session.out.lines(["", f"  {lead}", "", f"     . {line}"])
    session.out.lines(_numbered(e.details.user_notes))
    session.r |= {"title": title, "cmdline": line}


def _after_colon(text: str) -> str | None:
    """None where the subcommand is only asked to report."""
    if text and not text.startswith(":"):
        raise invalid_syntax(f"A colon must come before {text}.")
    return text[1:].strip() if text else None


@declares(ParsedBy(_after_colon))
def _title(session: Session, text: str) -> None:
    if (title := _after_colon(text)) is None:
        session.out.line(f"  {current(session).details.title}")
    else:
        fits.set_title(session, scan.unquote(title))


def _notes(session: Session, text: str) -> None:
    notes = current(session).details.user_notes
    if text == "list" or (note := _after_colon(text)) is None:
        session.out.lines(_numbered(notes))
    else:
        fits.set_notes(session, [*notes, note])


def _numbered(notes: list[str]) -> list[str]:
    return [f"{number:3}.  {note}" for number, note in enumerate(notes, 1)]


@declares(ParsedBy(lambda text: _SAMPLE.parse(_after_colon(text) or "")))
def _esample(session: Session, text: str) -> None:
    e, data = current(session), session.data
    is_set = bool(e.in_sample(data).any())
    if (selection := _after_colon(text)) is None:
        who = ("user" if e.details.sample_by_user else "cmd") if is_set else "zero'd"
        setter = "user" if who == "user" else e.macro("cmd")
        session.out.line(f"  e(sample) {f'set by {setter}' if is_set else 'not set (0 assumed)'}")
        session.r = {"who": who}
        return
    parsed = _SAMPLE.parse(selection)
    if is_set and "replace" not in parsed.options:
        raise StataError(322, "no; e(sample) already set", "Add the option replace.")
    rows = selected_rows(session, parsed)
    weights_of(session, parsed.weight, rows)
    for term in variables.terms(session, parsed.main) if parsed.main else ():
        for factor in term:
            rows &= ~is_missing(Scope(session).operated(Part(factor.variable, factor.shift)))
    e.sample_ids, e.details.sample_by_user = data.row_ids[rows], True
    if not data_are_unchanged(e, data):  # the signature is of the fit's own rows
        e.update(datasignature=None, datasignaturevars=None)


_SUBCOMMANDS: dict[str, Callable[[Session, str], None]] = {
    "STOre": _store, "REStore": _restore, "drop": _drop, "clear": _clear, "Query": _query,
    "dir": _dir, "Replay": _replay, "Table": estimates_table, "STATs": _stats, "save": _save,
    "use": _use, "Describe": _describe, "title": _title, "CHange": _change,
    "NOTEs": _notes, "esample": _esample,
}  # fmt: skip


_ESTIMATES = Dispatch("estimates", _SUBCOMMANDS, default="replay", lacking="for SELected")


def _checked(text: str) -> str:
    """The command that an old form stands for."""
    if not (modern := modern_spelling("estimates", text, STATA_VERSION)):
        _ESTIMATES.check(text)
    return modern or ""


@declares(Leads(_checked))
def estimates(session: Session, call: Call) -> None:
    """Keep, compare and save the results of fits.

    store; restore -- Keep the current fit in memory under a name, and make a stored fit the current
        one.
    table; stats -- Show several fits side by side: their coefficients, or their log likelihoods,
        AIC and BIC. A dot is the current fit.
    replay -- Show the output of stored fits again.
    save; use -- Write the current fit to a file, and read one. Stata cannot read these files, nor
        we Stata's.
    esample -- Mark the estimation sample again after `estimates use`.
    dir; query; describe; drop; clear -- List, describe and remove stored fits.

    Syntax:
        estimates store name [, title(text)]
        estimates {restore name | drop names | clear | query | dir [names]}
        estimates replay [names] [, display_options]
        estimates table [names] [, b(%fmt) se t p star stats(names) keep() drop() equations()
            eform varlabel ...]
        estimates stats [names] [, n(#)]
        estimates save filename [, replace append]
        estimates use filename [, number(#)]
        estimates describe [name | using filename [, number(#)]]
        estimates {title|notes} [: text]
        estimates esample [: [varlist] [if] [in] [weight] [, replace]]
    Options:
        b(%fmt); se; t; p -- In a table, the format of the coefficients; and add their standard
            errors, test statistics or p-values.
        star -- Mark the coefficients that are significant at 0.05, 0.01 and 0.001.
        stats(names) -- Add results of e() at the foot, such as N and ll, or aic and bic.
        keep(); drop() -- Choose the coefficients.
        equations() -- Match equations by their place, as in `equations(1)`. By default they are
            matched by name.
        eform -- Show exp(b).
        n(#) -- In `estimates stats`, the sample size that the BIC uses.
        number(#) -- Which fit to read from a file that holds several; the first by default.
    Example:
        probit union educ exper
        estimates store short
        probit union educ exper married
        estimates table short ., se stats(N ll bic)
    """
    if modern := modern_spelling("estimates", call.text, session.frame.version):
        execute(session, modern)
        return
    subcommand, rest = _ESTIMATES.chosen(call.text)
    subcommand(session, rest)
