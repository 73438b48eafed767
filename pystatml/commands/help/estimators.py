"""What an estimator's page has beyond that of any command."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from itertools import groupby

from pystatml.commands.bayes.options import KINDS
from pystatml.commands.help import options
from pystatml.commands.help.blocks import Block, Paragraph, Row, Terms, Title, blocks_of, listed
from pystatml.commands.help.entries import inherited_section
from pystatml.commands.help.stored import results_of
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.runtime.table import Command, Heading
from pystatml.syntax.option_tables import Declared, declared_options


def model_blocks(estimator: Estimator) -> Iterator[Block]:
    yield Title("Model")
    yield from blocks_of(inherited_section(estimator, "Model"))


def option_blocks(command: Command, estimator: Estimator) -> Iterator[Block]:
    yield Title("Options")
    own = options.own_options(estimator.grammar.options)
    if estimator.method_options not in ("", LIKELIHOOD_OPTIONS):  # a search of its own kind
        yield options.option_terms(f"{estimator.options} {estimator.method_options}")
        return
    yield own
    default, *others = estimator.vces.lower().split()
    kinds = listed([*others, "robust", "cluster varname", "bootstrap", "jackknife"], "or")
    rows = [Row(["vce(vcetype)"], f"{default}, the default, or {kinds}. See `help vce`.")]
    if estimator.method_options:
        yield Title("Shared options (shared_options)")
        rows += [
            Row(["constraints()", "collinear"], "Linear constraints. See `help shared_options`."),
            Row(["maximize_options"], "Such as from() and nolog. See `help maximize`."),
        ]
    else:
        yield Title("Shared options")
    rows.append(Row(["display_options"], "Such as level(). See `help display_options`."))
    yield Terms("Option", rows)
    prefixes = ["by", "bootstrap", "jackknife", "statsby"]
    prefixes += ["svy"] if command.survey else []
    prefixes += ["bayes"] if command.name in KINDS else []
    weights = listed(estimator.weights.split(), "or")
    yield Paragraph(
        f"The weight may be {weights}; see `help weights`. "
        f"The command may follow the prefixes {listed(prefixes)}."
    )


def stored_blocks(estimator: Estimator) -> Iterator[Block]:
    results = results_of(estimator)
    for is_always, title in ((True, "Stored results"), (False, "Stored by some fits only")):
        chosen = (result for result in results if result.is_always == is_always)
        runs = groupby(chosen, lambda result: result.meaning)
        if rows := [Row([f"e({each.name})" for each in run], meaning) for meaning, run in runs]:
            yield from (Title(title), Terms("Result", rows))
    yield Paragraph(
        "`help stored_results` explains what all fits store besides, such as `e(cmd)`, "
        "`e(sample)` and `e(converged)`."
    )


def postestimation_blocks(command: Command, estimator: Estimator) -> Iterator[Block]:
    if command.heading is not Heading.SUMMARIES:
        for model, kind in estimator.kinds_of_predictions.items():
            yield Title(f"predict and margins{f' after {model}' if model else ''}")
            yield from _prediction_blocks(kind)
    yield Title("Other commands after the fit")
    rows = [_estat_row(name, subcommand) for name, subcommand in estimator.estat.items()]
    if estimator.points_option:
        meaning = f"Fit again with other values of `{estimator.points_option}()`, and compare."
        rows.append(Row(["quadchk"], meaning))
    if rows:
        yield Terms("Command", rows)
    yield Paragraph(
        "`help postestimation` lists what follows any estimator, such as `test`, `lincom`, "
        "`estimates store` and `esttab`."
    )


def explained(kind: type[Predictions], table: str) -> list[Declared]:
    """The statistics or options of predict, with the nearest class's line for each."""
    tables = (vars(parent).get("meanings", "") for parent in reversed(kind.__mro__))
    meanings = {each.name: each for text in tables for each in declared_options(text)}
    return [meanings.get(option.name, option) for option in declared_options(table)]


def _prediction_blocks(kind: type[Predictions]) -> Iterator[Block]:
    statistics = explained(kind, kind.statistics)
    yield Paragraph(f"`predict newvar, statistic` gives {statistics[0].name} by default.")
    yield options.terms_of("Statistic", statistics)
    names = {each.name for each in statistics}
    rest = [each for each in explained(kind, kind.options) if each.name not in names]
    yield options.terms_of("Option", rest)
    typed = {kind.synonyms.get(each.name, each.name): each.name for each in statistics[::-1]}
    typed |= {each.name: each.name for each in statistics}
    default, *others = (typed[name] for name in kind.for_margins.split())
    also = f", and its option `predict()` also takes {listed(others)}" if others else ""
    yield Paragraph(f"`margins` averages {default} by default{also}.")


def _estat_row(name: str, subcommand: object) -> Row:
    summary = " ".join((inspect.getdoc(subcommand) or "").partition("\n\n")[0].split())
    return Row([f"estat {name.lower()}"], summary)
