"""The styles that Stata ships, by the names that style() and `collect style use` take."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.output.collections.style import StarStyle, Style
from pystatml.output.collections.tags import Choice, Term

_KEYWORDS = "result var colname coleq rowname roweq command statcmd cmdset across"
_ALL_FIXED = ["base", "interaction base", "omitted", "empty"]
COUNT_FORMAT = "%21.0fc"


def _cell_type(name: str) -> list[Term]:
    return [(Choice("cell_type", (name,)),)]


def _default(style: Style) -> None:
    """A new `Style` is the default one."""


def _table(style: Style) -> None:
    style.column_duplicates, style.extra_space = "center", 1
    style.set_header("", "title", "label")
    for dimension in _KEYWORDS.split():
        style.set_header(dimension, "title", "hide")
    style.set_results("frequency count fvfrequency fvrawfrequency", nformat=COUNT_FORMAT)
    style.set_results("percent rawpercent fvpercent fvrawpercent", nformat="%9.2f")
    style.set_results("proportion rawproportion fvproportion fvrawproportion", nformat="%9.4f")


def _table_right(style: Style) -> None:
    _table(style)
    style.set_cells(_cell_type("row-header"), halign="right")


def _table_tab2(style: Style) -> None:
    _table_right(style)
    style.set_header("result", "level", "hide")
    style.has_spacer = True


def _table_1(style: Style) -> None:
    _table_tab2(style)
    style.binder = None


def _table_reg1(style: Style) -> None:
    _table(style)
    style.set_header("command", "level", "value")


def _table_reg2(style: Style) -> None:
    _table_reg1(style)
    style.set_header("result", "level", "hide")


def _table_reg3(style: Style) -> None:
    _table_reg2(style)
    style.has_spacer = True


def _publication(style: Style) -> None:
    """What etable and dtable share."""
    style.column_duplicates, style.binder = "center", None
    style.set_header("", "title", "label")
    for dimension in (*_KEYWORDS.split(), "stars"):
        style.set_header(dimension, "title", "hide")
    style.set_cells([(Choice("border_block"),)], right="off")
    style.set_cells(_cell_type("column-header"), halign="center")
    style.set_results("", nformat="%21.3f")


def _etable(style: Style) -> None:
    _publication(style)
    style.hidden = list(_ALL_FIXED)
    style.stars = StarStyle(["_r_p"], [(0.01, "**"), (0.05, "*")], attached_to=["_r_b"])
    style.stars.is_shown = False
    style.set_header("coleq", "level", "hide")
    style.set_header("stars", "level", "hide")
    style.set_results("_r_se", sformat="(%s)")
    style.set_results("_r_ci", sformat="[%s]")
    style.set_results("_r_z _r_z_abs _r_p r2 r2_a r2_p F chi2 ll aic bic", nformat="%21.2f")
    style.set_results("N N_g N_clust df_m df_r rank _r_df", nformat="%21.0f")


def _dtable(style: Style) -> None:
    _publication(style)
    style.set_results("", nformat="%21.3fc")
    style.set_results("frequency count fvfrequency fvrawfrequency", nformat=COUNT_FORMAT)
    style.set_results(
        "percent rawpercent fvpercent fvrawpercent", nformat="%9.1f", sformat="(%s%%)"
    )
    style.set_results("sd proportion rawproportion fvproportion fvrawproportion", sformat="(%s)")
    style.set_results("_dtable_test", minimum="0.001")


NAMED_STYLES: dict[str, Callable[[Style], None]] = {
    "default": _default, "table": _table, "table-right": _table_right, "table-tab2": _table_tab2,
    "table-1": _table_1, "table-reg1": _table_reg1, "table-reg2": _table_reg2,
    "table-reg3": _table_reg3, "etable": _etable, "dtable": _dtable,
}  # fmt: skip


def named_style(name: str) -> Style:
    NAMED_STYLES[name](style := Style())
    return style
