"""What esttab shows for each coefficient: lines of figures, as cells() lists them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.alignment import NO_COEFFICIENT, Entry
from pystatml.commands.postestimation.fits import Model
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_option
from pystatml.output.results_table import Cell, Markup, Stars, number_text
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import Options, parse_options, typed_options

#: cells() says all that these would, and overrides them.
SHORTHANDS = (
    "b b() t t() z z() se se() p p() ci ci() not BEta BEta() main() aux() abs Wide ONEcell staraux "
    "PArentheses NOPArentheses BRackets "
    "[parentheses|brackets|noparentheses] [main|beta] [z|se|p|ci|aux]"
)
CELL_OPTIONS = f"{SHORTHANDS} Cells() INCELLdelimiter()"
# What may stand beside a coefficient, with its words in the note and its own format.
_SECONDS = {
    "t": ("t statistics", "2"), "z": ("z statistics", "2"), "se": ("Standard errors", ""),
    "p": ("p-values", "3"), "ci": ("confidence intervals", ""),
}  # fmt: skip
# What is computed from e(b) and e(V), unless e() has a vector of the name.
_FIELDS = {"b": "b", "se": "se", "t": "z", "z": "z", "p": "p", "ci_l": "lower", "ci_u": "upper"}
_BRACKETS = {"parentheses": ("(", ")"), "brackets": ("[", "]")}
_FIGURE_OPTIONS = (
    "Star NOStar Fmt() par par() Label() abs PATtern() Keep() Drop() PValue() VACant() "
    "[star|nostar]"
)


class Figure(NamedTuple):
    name: str
    label: str
    #: One for each row; the last serves for the rest.
    formats: Sequence[str]
    has_stars: bool = False
    brackets: tuple[str, str] = ("", "")
    is_absolute: bool = False
    #: The user's own brackets, and what stands between the ends of an interval.
    markup: Markup = Markup()
    separator: str = ","
    #: Whether each model has a place for it; the last answer serves for the rest.
    pattern: Sequence[bool] = (True,)
    keep: str = "*"
    drop: str = ""
    #: The vector that decides its stars, and what stands where a model lacks the coefficient.
    p_name: str = "p"
    vacant: str = ""
    #: The figures that share its cell, and what stands between them.
    joined: Sequence[Figure] = ()
    joint: str = " "

    @property
    def parts(self) -> list[str]:
        return ["ci_l", "ci_u"] if self.name == "ci" else [self.name]

    def is_in_model(self, number: int) -> bool:
        return self.pattern[min(number, len(self.pattern)) - 1]

    def is_in_row(self, name: Name) -> bool:
        return alignment.is_listed(name, self.keep) and not alignment.is_listed(name, self.drop)

    def cell(self, entry: Entry | None, row: int, stars: Stars) -> Cell:
        own = self._own_cell(entry, row, stars)
        if not self.joined:
            return own
        cells = [own, *(figure.cell(entry, row, stars) for figure in self.joined)]
        text = self.joint.join(c.markup.around(c.text) + c.stars for c in cells if c.text)
        needs_no_escape = all(c.is_number and not c.stars.strip("*+") for c in cells if c.text)
        return Cell(text, is_number=needs_no_escape and bool(text))

    def _own_cell(self, entry: Entry | None, row: int, stars: Stars) -> Cell:
        found = [value_of(entry, part) for part in self.parts] if entry else [None]
        values = [value for value in found if value is not None]
        if entry is None or len(values) < len(found):
            return Cell(self.vacant)
        format = self.formats[min(row, len(self.formats) - 1)]
        texts = (number_text(abs(x) if self.is_absolute else x, format) for x in values)
        text = self.separator.join(texts).join(self.brackets)
        p = value_of(entry, self.p_name) if self.has_stars else None
        marks = "" if p is None else stars.at(p)
        return Cell(text, marks, True, markup=self.markup, value=values[0])


def value_of(entry: Entry, name: str) -> float | None:
    if name in entry.others:
        return entry.others[name]
    if entry.position == NO_COEFFICIENT or name not in _FIELDS:
        return None
    is_fixed_end = entry.note and name.startswith("ci")
    return entry.estimate.b if is_fixed_end else getattr(entry.estimate, _FIELDS[name])


class Cells(NamedTuple):
    lines: list[list[Figure]]
    #: What the table's note says of them.
    notes: list[str]

    @property
    def figures(self) -> list[Figure]:
        return [each for line in self.lines for figure in line for each in (figure, *figure.joined)]

    @property
    def format(self) -> str:
        """The default for the statistics below the coefficients."""
        return self.figures[0].formats[0] if self.figures else "%9.0g"

    def vectors(self, models: Sequence[Model]) -> list[str]:
        """The names to look for in e(). One that no model has is a slip."""
        names = [part for figure in self.figures for part in figure.parts]
        names += [figure.p_name for figure in self.figures if figure.p_name != "p"]
        for name in names:
            source = "b" if name in _FIELDS else name
            held = (e.results.get(each) for _, e in models for each in (name, source))
            if not any(isinstance(value, Matrix) for value in held):
                hint = "Name the vectors to show in cells(); ereturn list shows those there are."
                raise StataError(111, f"matrix e({source}) not found", hint)
        return [*names, "p"]

    def of_model(self, number: int) -> list[list[Figure]]:
        return [[figure for figure in line if figure.is_in_model(number)] for line in self.lines]


def chosen_cells(options: Options, level: str) -> Cells:
    if "cells" not in options:
        return _coefficient_and_second(options, level)
    text = options.raw("cells")
    lines: list[list[Figure]] = []
    format: Sequence[str] = ["%9.0g"]
    for line, _ in [] if text == "none" else scan.parenthesized("&".join(scan.split(text, "&"))):
        figures: list[Figure] = []
        for place, piece in enumerate(scan.split(_without_quotes(line), "&")):
            for count, (name, argument) in enumerate(typed_options(piece)):
                figure = _figure(name, parse_options(argument or "", _FIGURE_OPTIONS), format)
                is_joined = place and not count and figures
                figures.append(_joined(figures.pop(), figure, options) if is_joined else figure)
                format = (lines[0] if lines else figures)[0].formats
        if figures:
            lines.append(figures)
    return Cells(lines, [])


def _joined(first: Figure, second: Figure, options: Options) -> Figure:
    joint = options.text("incelldelimiter", '" "')
    label = f"{first.label}{joint}{second.label}"
    return first._replace(label=label, joined=(*first.joined, second), joint=joint)


def _without_quotes(line: str) -> str:
    """Users quote a line that has quotes within, as in "mean(label("Mean")) sd"."""
    return line[1:-1] if line[:1] == line[-1:] == '"' else scan.unquote(line)


def _figure(name: str, options: Options, formats: Sequence[str]) -> Figure:
    figure = Figure(
        name,
        options.text("label", "ci95" if name == "ci" else name),
        scan.list_items(options.raw("fmt")) or formats,
        options.one_of("star nostar") == "star",
        is_absolute="abs" in options,
        pattern=[flag != 0 for flag in parse_numlist(options.text("pattern") or "1")],
        keep=options.raw("keep", "*"),
        drop=options.raw("drop"),
        p_name=options.text("pvalue", "p"),
        vacant=options.text("vacant"),
    )
    if not (marks := scan.list_items(options.raw("par"))):
        kind = "brackets" if name == "ci" else "parentheses"
        return figure._replace(brackets=_BRACKETS[kind]) if "par" in options else figure
    if len(marks) != len(figure.parts) + 1:
        raise invalid_option("par", "It takes a left and a right text, and for ci one between.")
    return figure._replace(markup=Markup(marks[0], marks[-1]), separator=marks[1])


def _coefficient_and_second(options: Options, level: str) -> Cells:
    is_plain = "plain" in options
    name, format = _name_and_format(options, options.one_of("main beta", "b"))
    format = (
        format or options.text("b") or ("%9.0g" if is_plain else "3" if name == "beta" else "a3")
    )
    first = Figure(name, name, [format], "staraux" not in options)
    notes = {"b": [], "beta": ["Standardized beta coefficients"]}.get(
        name, [f"{name} coefficients"]
    )
    # t and not concern only the t statistics, which any other choice replaces, as in Stata.
    choice = options.one_of("z se p ci aux") or ("not" if "not" in options else "t")
    if choice == "not":
        options.refuse("staraux", "not leaves out the second figure.")
        return Cells([[first]], notes)
    name, format = _name_and_format(options, choice)
    words, own_format = _SECONDS.get(name, (name, ""))
    default = "" if is_plain else "brackets" if name == "ci" else "parentheses"
    brackets = options.one_of("parentheses brackets noparentheses", default)
    formats = [format or ("" if is_plain else own_format) or first.formats[0]]
    marks = _BRACKETS.get(brackets, ("", ""))
    second = Figure(name, name, formats, "staraux" in options, marks, "abs" in options)
    place = brackets if brackets in _BRACKETS else f"second {('row', 'column')['wide' in options]}"
    lead = ("Absolute " if "abs" in options else "") + (f"{level}% " if name == "ci" else "")
    lines = [[first, second]] if "wide" in options else [[first], [second]]
    if "onecell" in options:
        lines = [[_joined(first, second, options)]]
    return Cells(lines, [*notes, f"{lead}{words} in {place}"])


def _name_and_format(options: Options, option: str) -> tuple[str, str]:
    if option not in ("main", "aux"):
        return option, options.text(option)
    name, _, format = options.required(option).partition(" ")
    return name, format.strip()
