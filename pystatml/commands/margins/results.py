"""Turns computed margins into an `Estimates`, with all that the table and the plot need."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pystatml.commands.margins.comparisons import PAIRWISE_OPTIONS
from pystatml.commands.margins.joint_tests import store_tests
from pystatml.commands.margins.legend import Legend
from pystatml.commands.margins.request import Asked
from pystatml.commands.margins.settings import strata
from pystatml.commands.postestimation.derived import derived_estimates
from pystatml.data.matrix import Matrix, Name
from pystatml.data.terms import Part, name_of, parts_of
from pystatml.estimation.margins.averages import Averager
from pystatml.estimation.margins.cells import Block, Cell
from pystatml.estimation.margins.contrasts import paired_name, pairs_of
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Setting
from pystatml.estimation.margins.variances import Variances
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import general
from pystatml.syntax.options import Options

#: In r(error), as in Stata.
NOT_ESTIMABLE = 8
_TABLE_OPTIONS = f"{PAIRWISE_OPTIONS} overall nowald noeffects".lower().split()


class Wanted(NamedTuple):
    command: str
    #: The command's options, with those within contrast() or pwcompare().
    options: Options
    #: From mcompare().
    method: str
    adjusts_all: bool
    is_pairwise: bool = False


def margins_estimates(
    variances: Variances, asked: Sequence[Asked], blocks: Sequence[Block], wanted: Wanted
) -> Estimates:
    averager, options = variances.averager, wanted.options
    population, fit = averager.population, averager.population.source.e
    cells, sole = _without_sole_choices(population, [c for b in blocks for c in b.cells()])
    names, rows = _names(cells), np.vstack([block.rows() for block in blocks])
    derived, is_lost = variances.of(rows)
    e = derived_estimates(fit, wanted.command, names, derived)
    e.sample_ids = population.observed.observed.row_ids[population.observed.rows]
    effects = dict.fromkeys(cell.effect for cell in cells if cell.effect)
    e.update(
        N=population.size, N_sub=population.subpopulation_size, k_predict=len(asked),
        df_r=options.real("df", None) or _degrees_of_freedom(asked),
        k_at=len(averager.settings) if any(setting.rules for setting in averager.settings) else 0,
        title=_title(averager, cells, wanted.is_pairwise), est_cmd=fit.command,
        est_cmdline=fit.macro("cmdline"), model_vce=fit.macro("vce"), vce="delta",
        vcetype="Delta-method", mcmethod=wanted.method,
        derivatives=averager.kind and f"{averager.kind[:2]}/{averager.kind[2:]}",
        xvars=" ".join(effects), over=" ".join(population.over),
        expression=options.text("expression"), at=_at_matrix(population, averager.settings),
        Jacobian=Matrix.of(derived.jacobian, names, fit.names),
        error=Matrix.of(NOT_ESTIMABLE * is_lost, None, names),
        _N=Matrix.of(np.array([_sample_size(population, cell) for cell in cells]), None, names),
    )  # fmt: skip
    if "expression" not in options:
        _store_predictions(e, asked)
    if variances.influence:
        _store_unconditional(e, fit)
    bases = {name: covariate.base for name, covariate in population.covariates.items()}
    pairs = (
        pairs_of(cells, bases if wanted.method == "dunnett" else None) if wanted.is_pairwise else []
    )
    if pairs:
        _store_differences(e, variances, rows, cells, pairs)
    legend = Legend(
        cells,
        sole,
        responses=[title for _, title in asked],
        model_vce=""
        if variances.influence
        else fit.macro("vcetype") or _vce_title(fit.macro("vce")),
        at_legend=[list(_at_legend(population, setting)) for setting in averager.settings],
        at_values=[_at_values(population, setting) for setting in averager.settings],
        contrast_options=[name for name in options if name in _TABLE_OPTIONS],
        pairs=pairs,
        method=wanted.method,
        adjusts_all=wanted.adjusts_all,
    )
    e.keep(legend)
    if "nose" in options or "V" not in fit:
        e.update(V=None, V_vs=None, Jacobian=None, vce=None, vcetype=None, properties="b")
    elif cells[0].is_contrast:
        is_survey = fit.macro("prefix") == "svy" and fit.macro("adjust") != "noadjust"
        store_tests(e, is_survey and "nosvyadjust" not in options)
    return e


def _sample_size(population: Population, cell: Cell) -> float:
    """That of the cell's group of over(), or else of all that is averaged over."""
    size = population.subpopulation_size or population.size
    for group in population.groups:
        if group.levels and set(group.levels) <= set(cell.levels):
            counts = np.ones(len(population)) if size == len(population) else population.weights
            return float(np.round(size * counts[group.rows].sum() / counts.sum()))
    return size


def _store_predictions(e: Estimates, asked: Sequence[Asked]) -> None:
    """Packages title their tables from these, some by the older name without a number."""
    for number, (_, title) in enumerate(asked, 1):
        label, _, options = title.removesuffix(")").rpartition(", predict(")
        e.update(**{f"predict{number}_label": label, f"predict{number}_opts": options})
        if len(asked) == 1:
            e.update(predict_label=label, expression=f"predict({options})")


def _store_unconditional(e: Estimates, fit: Estimates) -> None:
    e.update(
        vce="unconditional", N_clust=fit.results.get("N_clust"), clustvar=fit.macro("clustvar"),
        vcetype="Linearized" if fit.macro("prefix") == "svy" else "Unconditional",
    )  # fmt: skip


def _store_differences(
    e: Estimates,
    variances: Variances,
    rows: Floats,
    cells: list[Cell],
    pairs: list[tuple[int, int]],
) -> None:
    """A difference may be estimable where its two margins are not."""
    later, earlier = np.transpose(pairs)
    derived, is_lost = variances.of(rows[later] - rows[earlier])
    names = [Name(cells[i].equation, paired_name(cells[i], cells[j])) for i, j in pairs]
    e.update(
        b_vs=Matrix.of(derived.b, ["y1"], names), V_vs=Matrix.of(derived.V, names, names),
        error_vs=Matrix.of(NOT_ESTIMABLE * is_lost, None, names),
    )  # fmt: skip


def _degrees_of_freedom(asked: Sequence[Asked]) -> float | None:
    """Stata tests by t only under svy, and for the linear prediction; otherwise by z."""
    source = asked[0].prediction.source
    is_linear = all(p.name == "xb" and (p.was_named or source.margins_use_t) for p, _ in asked)
    uses_t = "df_r" in source.e and (is_linear or source.e.macro("prefix") == "svy")
    return source.e.scalar("df_r") if uses_t else None


def _without_sole_choices(
    population: Population, cells: list[Cell]
) -> tuple[list[Cell], dict[str, str]]:
    """A single outcome() or alternative() is named in the legend, not in each row."""
    sole, alternatives = {}, population.source.alternatives
    axes = {"Alternative:": alternatives.variable, "Outcome:": "_outcome"} if alternatives else {}
    for title, axis in axes.items():
        levels = {level for cell in cells for level in cell.levels if level.axis == axis}
        if len(levels) == 1 and not min(levels).operator:
            cells = [Cell(c.effect, tuple(n for n in c.levels if n not in levels)) for c in cells]
            sole[title] = levels.pop().text
    return cells, sole


def _vce_title(vce: str) -> str:
    return vce.upper() if len(vce) == len("oim") else vce.capitalize()


def _names(cells: Sequence[Cell]) -> list[Name]:
    if any(cell.levels for cell in cells):
        return [Name(cell.equation, cell.name) for cell in cells]
    return [Name("", cell.effect or cell.name) for cell in cells]


def _title(averager: Averager, cells: Sequence[Cell], is_pairwise: bool) -> str:
    population, first = averager.population, cells[0]
    in_terms = {level.axis for level in first.levels if level.axis not in population.over}
    in_terms |= {p.name for p in parts_of(first.effect) if p.level is not None}
    is_fixed = all(
        name in in_terms or (name in setting.rules and setting.rules[name].kind != "generate")
        for setting in averager.settings
        for name in population.covariates
    )
    titles = ("Average marginal effects", "Conditional marginal effects")
    title = (titles if averager.kind else ("Predictive margins", "Adjusted predictions"))[is_fixed]
    if is_pairwise:
        return f"Pairwise comparisons of {title.lower()}"
    return f"Contrasts of {title.lower()}" if first.is_contrast else title


def _constant(column: Floats) -> float:
    return float(column[0]) if np.ptp(column) == 0 else np.nan


def _parts(population: Population) -> list[Part]:
    return [
        covariate.part._replace(level=level)
        for covariate in population.covariates.values()
        for level in covariate.levels or [None]
    ]


def _at_matrix(population: Population, settings: Sequence[Setting]) -> Matrix | None:
    """A row for each setting and group; what is not held at one value is missing."""
    if not any(setting.rules for setting in settings):
        return None
    parts, rows, names = _parts(population), [], []
    for number, setting in enumerate(settings, 1):
        held = {p: column for columns in setting.columns.values() for p, column in columns.items()}
        for group in population.groups:
            rows.append([_constant(held[p][group.rows]) if p in held else np.nan for p in parts])
            names.append("#".join([f"{number}._at", *(level.name for level in group.levels)]))
    return Matrix.of(rows, names, [name_of((part,)) for part in parts])


def _at_values(population: Population, setting: Setting) -> dict[str, tuple[float, str]]:
    """For the plot: the value of each covariate that has a single one, with its value label."""
    data, values = population.observed.observed, {}
    for name, columns in setting.columns.items():
        part = population.covariates[name].part
        if part in columns and not np.isnan(value := _constant(columns[part])):
            values[name] = value, data.label_of(name, value) or ""
    return values


def _at_legend(population: Population, setting: Setting) -> Iterator[list[str]]:
    """A name, a value and a remark for each line."""
    for name, rule in setting.rules.items():
        covariate, columns = population.covariates[name], setting.columns[name]
        if rule.kind == "generate":
            yield [name, rule.expression, ""]
        elif rule.kind == "asbalanced":
            yield [name, "", "(asbalanced)"]
        elif rule.kind in ("value", "base", "zero"):
            remark = "" if rule.is_explicit else f"({rule.kind})"
            yield [name, general(columns[covariate.part][0]), remark]
        else:
            for rows in strata(population, covariate.is_specific, by_group=rule.kind[0] != "o"):
                remark = f"({rule.kind}){_place(population, name, rule.kind, int(rows.argmax()))}"
                for part, column in columns.items():
                    yield [name_of((part,)), general(column[rows][0]), remark]


def _place(population: Population, name: str, kind: str, row: int) -> str:
    """The group and the alternative in which a statistic was taken."""
    groups = [] if kind[0] == "o" else [group for group in population.groups if group.rows[row]]
    places = [level.name for group in groups for level in group.levels]
    if (alternatives := population.source.alternatives) and population.covariates[name].is_specific:
        places.append(alternatives.labels[population.codes[row]])
    return f" for {', '.join(places)}" if places else ""
