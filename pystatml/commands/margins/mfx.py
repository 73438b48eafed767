"""mfx, and estat mfx after a choice model: the older layouts of marginal effects at the means."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from pystatml.commands.margins.one_point import Found, OnePoint, one_point, wanted_effects
from pystatml.commands.margins.request import require_allowed
from pystatml.commands.margins.sample import population_of
from pystatml.commands.postestimation.mfx_grammar import KINDS, MFX
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, unsupported
from pystatml.estimation.current_fit import predictions_of
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.inference.estimates import Estimates, Results
from pystatml.inference.intervals import Interval, interval
from pystatml.output.formats import abbreviated, fixed, general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_DISCRETE = "(*) {} is for discrete change of {} variable from 0 to 1"


def _parse(text: str) -> Parsed:
    parsed = MFX.parse(text)
    if not any(word.startswith(parsed.main) for word in ("compute", "replay")):
        raise StataError(198, f"mfx {parsed.main} is invalid", "Name covariates in varlist().")
    if parsed.main.startswith("r"):
        others = " ".join(parsed.options.without("level"))
        parsed.options.refuse(others, "mfx replay computes nothing.")
    return parsed


@declares(ParsedBy(_parse))
def mfx(session: Session, call: Call) -> None:
    """Marginal effects or elasticities at the means, in the layout that came before margins.

    A variable that is 0 or 1 gets its discrete change. After a choice model this is estat mfx.

    Syntax:
        mfx [compute] [if] [in] [, predict(options) varlist(varlist) {dydx|eyex|dyex|eydx}
            at([mean|median|zero] [[alternative:]varname = # ...] | numlist | matname)
            nodiscrete noesample nowght nose level(#)]
        mfx replay [, level(#)]
    Options:
        predict(options) -- The prediction whose effects are wanted; by default that of `predict`.
        varlist(varlist) -- Show only the effects of these variables.
        dydx; eyex; dyex; eydx -- The derivative, which is the default; the elasticity; the change
            for a proportional change in x; and the proportional change for a unit of x.
        at() -- Where to evaluate them; by default at the means.
        nodiscrete -- Take derivatives for variables of 0 and 1 too.
        nose -- Leave out the standard errors.
    Example:
        probit union educ exper married
        mfx, at(mean educ = 12)
    """
    parsed = _parse(call.text)
    options = parsed.options
    level = options.real("level", session.settings.level)
    if parsed.main.startswith("r"):
        if "Xmfx_type" not in session.e:
            raise StataError(301, "mfx has not been run after this fit")
        session.out.lines(_table(session.e, level))
        return
    source, kind = predictions_of(session), options.one_of(KINDS, "dydx")
    if source.alternatives:
        options.refuse("predict eyex dyex eydx nose", "After a choice model, margins has it.")
    prediction = _prediction(session, source, options)
    population = population_of(session, parsed, [prediction])
    point = one_point(session, population, prediction, options.raw("at"))
    found = [
        point.effect(effect, kind, kind == "dydx" and "nodiscrete" not in options)
        for effect in wanted_effects(session, population, kind, options.text("varlist"))
    ]
    if source.alternatives:
        _show_choices(session, point, found, level)
    else:
        _store(session.e, point, found, kind, options)
        session.out.lines(_table(session.e, level))


def _prediction(session: Session, source: Predictions, options: Options) -> Prediction:
    """predict's default, unless that is no function of one row's covariates."""
    allowed = source.for_margins.split()
    own = source.statistics.split()[0].lower()
    default = own if own in allowed else allowed[0]
    prediction = source.chosen(options.raw("predict"), session.data, default)
    require_allowed(prediction, allowed, "mfx")
    if prediction.statistic.group and not source.alternatives:
        raise unsupported(f"mfx with the prediction {prediction.name}", "Its rows interact.")
    return prediction


def _store(e: Estimates, point: OnePoint, found: list[Found], kind: str, options: Options) -> None:
    def row(values: Sequence[float]) -> Matrix:
        return Matrix.of(values, ["r1"], [item.effect.name for item in found])

    statistic, text = point.prediction.statistic, options.raw("predict")
    has_errors = "nose" not in options and "V" in e
    e.update(**{name: None for name in e.results if name.startswith("Xmfx_")})
    e.update(
        Xmfx_type=kind, Xmfx_cmd="mfx", Xmfx_y=float(point.predicted[0]), Xmfx_predict=text,
        Xmfx_label_p=statistic.titles[point.prediction.single_column],
        Xmfx_discrete="nodiscrete" if "nodiscrete" in options else "discrete",
        Xmfx_dummy=" ".join(str(int(item.is_discrete)) for item in found),
        Xmfx_variables=" ".join(item.effect.name for item in found),
        Xmfx_X=row([item.x[0] for item in found]),
        **{f"Xmfx_{kind}": row([item.b[0, 0] for item in found])},
        **{f"Xmfx_se_{kind}": row([item.se[0, 0] for item in found]) if has_errors else None},
    )  # fmt: skip


def _table(e: Estimates, level: float) -> Iterator[str]:
    kind, text = e.macro("Xmfx_type"), e.macro("Xmfx_predict")
    title, names = f"{kind[:2]}/{kind[2:]}", e.macro("Xmfx_variables").split()
    stars = ["*" if flag == "1" else " " for flag in e.macro("Xmfx_dummy").split()]
    b, x = (e.matrix(name).values[0] for name in (f"Xmfx_{kind}", "Xmfx_X"))
    yield ""
    yield f"{'Marginal effects' if kind == 'dydx' else 'Elasticities'} after {e.macro('cmd')}"
    yield f"      y  = {e.macro('Xmfx_label_p')} (predict{', ' if text else ''}{text})"
    yield f"         = {general(e.scalar('Xmfx_y'), 10):>10}"
    if f"Xmfx_se_{kind}" in e:
        errors, width = e.matrix(f"Xmfx_se_{kind}").values[0], 8
        titles = f"      {title}    Std. Err.     z    P>|z|  [{general(level):>6}% C.I.   ]      X"
        cells = [
            f"{general(row.b):>11}{general(round(se, 5)):>12}{_test(row)}"
            f"{general(row.lower, 8):>10}{general(row.upper, 8):>9}{general(value, 8):>10}"
            for row, se, value in zip(
                map(interval, b, errors, [level] * len(b)), errors, x, strict=True
            )
        ]
    else:
        titles, width = f"{title:>15}{'X':>18}", 32
        cells = [
            f"{general(one):>16}{general(value, 8):>20}" for one, value in zip(b, x, strict=True)
        ]
    yield from [
        "-" * 78,
        f"{'variable':>{width}} |{titles}",
        f"{'-' * (width + 1)}+".ljust(78, "-"),
    ]
    for name, star, line in zip(names, stars, cells, strict=True):
        yield f"{abbreviated(name, width):>{width}}{star}|{line}"
    yield "-" * 78
    if "*" in stars:
        yield _DISCRETE.format(title, "dummy")


def _test(row: Interval) -> str:
    return f"{fixed(row.z, 2):>8}{fixed(row.p, 3):>8}"


def _show_choices(session: Session, point: OnePoint, found: list[Found], level: float) -> None:
    alternatives = point.population.source.alternatives
    assert alternatives is not None
    labels = [alternatives.labels[code] for code in point.population.codes]
    found = sorted(found, key=lambda item: not item.effect.covariate.is_specific)
    results: Results = {}
    for outcome, (label, probability) in enumerate(zip(labels, point.predicted, strict=True)):
        rows = list(_choice_rows(found, labels, outcome, level))
        session.out.lines(["", f"Pr(choice = {label}|1 selected) = {general(probability, 10):>10}"])
        session.out.lines(_choice_table(rows, level))
        name = re.sub(r"\W", "_", label)
        results[f"pr_{name}"] = float(probability)
        results[name if name.isidentifier() else f"_{name}"] = Matrix.of(
            [[*row, x] for _, _, row, x in rows],
            [
                f"{heading.rstrip('*')}:{stub.rstrip('*')}".replace(" ", "_")
                for heading, stub, _, _ in rows
            ],
            ["dpdx", "se", "z", "pvalue", "ll", "ul", "X"],
        )
    if any(item.is_discrete for item in found):
        session.out.line(_DISCRETE.format("dp/dx", "indicator"))
    session.r = results


def _choice_rows(
    found: list[Found], labels: list[str], outcome: int, level: float
) -> Iterator[tuple[str, str, Interval, float]]:
    """The heading and stub of each row, its effect, and its covariate's value."""
    for item in found:
        name = item.effect.name + ("*" if item.is_discrete else "")
        is_specific = item.effect.covariate.is_specific
        stubs = [(name, label) for label in labels] if is_specific else [("casevars", name)]
        for place, (heading, stub) in enumerate(stubs):
            b, se = item.b[outcome, place], item.se[outcome, place]
            yield heading, stub, interval(b, se, level), item.x[place]


def _choice_table(rows: list[tuple[str, str, Interval, float]], level: float) -> Iterator[str]:
    yield "-" * 79
    limits = f"[{general(level):>6}% C.I.    ]"
    yield f"variable     |   dp/dx   Std. Err.    z     P>|z|  {limits}       X"
    last = None
    for heading, stub, row, x in rows:
        if heading != last:
            yield from [f"{'-' * 13}+{'-' * 65}", f"{abbreviated(heading, 12):<12} |"]
        last = heading
        b, se, lower, upper = (general(n, 8) for n in (row.b, row.se, row.lower, row.upper))
        yield (
            f"{abbreviated(stub, 12):>12} |{b:>9}{se:>10}{_test(row)}{lower:>10}{upper:>10}"
            f"{general(x, 7):>10}"
        )
    yield "-" * 79
