"""estpost svy: tabulate."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from pystatml.commands.summaries.survey_table_layout import SurveyTable
from pystatml.commands.summaries.survey_tabulate import TABULATE, tabulated
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, unsupported
from pystatml.estimation.survey import SVY_OPTIONS
from pystatml.inference.proportions import logit_limits
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import critical_value
from pystatml.runtime.call import Call, Survey
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options, parse_options


def is_of_survey(text: str) -> bool:
    return bool(re.match(r"svy\b", text))


def survey_parts(text: str) -> tuple[str, str, Options]:
    """The options of svy, the text for tabulate, and estpost's own options."""
    head, line = scan.partition(text, ":")
    (method, design), (word, rest) = scan.partition(head, ","), scan.first_word(line or "")
    is_linearized = abbreviations.expand(method[3:].strip() or "linearized", "LINEARized")
    if not (is_linearized and abbreviations.expand(word, "TAbulate")):
        hint = "It takes svy: tabulate. After svy: mean and the like, esttab reads e(b) itself."
        raise unsupported(f"estpost {method}: {word}", hint)
    main, option_text = scan.partition(rest, ",")
    own = parse_options(option_text or "", "noTOTal Quietly ESample *")
    rest = f"{main}, {own.others} {parse_options(design or '', SVY_OPTIONS).others}"
    TABULATE.parse(rest)
    return design or "", rest, own


def post_survey_table(session: Session, call: Call) -> None:
    design, text, own = survey_parts(call.text)
    options, prefixes = TABULATE.parse(text).options, call.prefixes._replace(survey=Survey(design))
    with session.out.muted("quietly" in own), session.inner_work():
        table = tabulated(session, replace(call, text=text, prefixes=prefixes))
    e, total = session.e.copy(), [] if "nototal" in own else ["Total"]
    down, *across = ([*labels, *total] for labels in table.labels)
    if any(len(set(labels)) < len(labels) for labels in (down, *across)):
        raise StataError(198, "values of a variable share a label", "Add nolabel.")
    columns = across[0] if across else [""]
    names = [Name(column, row) for column in columns for row in down]
    level = options.real("level", session.settings.level)
    figures = _figures(table, e.macro("setype"), "percent" in options, level, e.scalar("df_r"))
    e.update(V=None, cmd="estpost", subcmd="tabulate", properties="b")
    for name, values in figures.items():
        e.results[name] = Matrix.of(values[: len(down), : len(columns)].T.ravel(), [name], names)
    session.e = e


def _figures(
    table: SurveyTable, item: str, in_percent: bool, level: float, df: float
) -> dict[str, Floats]:
    """Each is (rows + 1) x (columns + 1), with the margins last."""
    b, se = table.every_item[item].values, table.every_item[item].errors
    if item == "count":
        half = critical_value(level, df) * se
        lower, upper = b - half, b + half
    else:
        limits = np.vectorize(lambda p, error: logit_limits(p, error, level, df), otypes="dd")
        lower, upper = limits(b, se)
    scale = 100 if in_percent else 1
    main = {"b": b, "se": se, "lb": lower, "ub": upper}
    figures = {name: x if item == "count" else scale * x for name, x in main.items()}
    for name, kind in {"cell": "cell", "row": "row", "col": "column"}.items():
        figures[name] = scale * table.every_item[kind].values
    rows = np.vstack([table.observations, table.observations.sum(axis=0)])
    sizes = np.column_stack([rows, rows.sum(axis=1)])
    return figures | {"count": table.every_item["count"].values, "obs": sizes}
