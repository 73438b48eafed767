"""How outreg2 writes the figures of a coefficient: which ones, their digits, brackets and stars."""

from __future__ import annotations

import math
from collections.abc import Mapping

from pystatml.errors import invalid_option
from pystatml.output.formats import formatted, general
from pystatml.output.results_table import Stars
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import parse_integers, to_number
from pystatml.syntax.options import Options

_STYLES = "({f|fc|g|gc|e})"
FIGURE_OPTIONS = (
    "STats() se nose Tstat Pvalue ci BEta DEC() BDec() SDec() Tdec() PDec() CDec() RDec() ADec() "
    f"fmt{_STYLES} BFmt{_STYLES} SFmt{_STYLES} TFmt{_STYLES} PFmt{_STYLES} CFmt{_STYLES} "
    f"RFmt{_STYLES} AFmt{_STYLES} AUTOdigits(integer:1..11) PARen PARen() NOPAren BRacket "
    "BRacket() ASTERisk "
    # 10pct, 3aster and coefastr ask for what has since become the default.
    "ASTERisk() NOASter ALPHA() SYMbol() 10pct 2aster 3aster COEfastr "
    "[stats|se|nose|tstat|pvalue|ci|beta] [alpha|2aster] [2aster|3aster]"
)
_SPELLINGS = "COEfficient se Tstat PVALue ci ci_low ci_high BEta ASTERisk blank"
_SHORT = {"coefficient": "coef", "pvalue": "pval", "asterisk": "aster"}
#: The letter that opens the options for a figure's digits.
_LETTERS = {"coef": "b", "beta": "b", "se": "s", "tstat": "t", "pval": "p"}
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e6


def _names(text: str) -> list[str]:
    words = text.replace(",", " ").replace("Eform", "").replace("eform", "").split()
    return [
        _SHORT.get(n, n) for n in (abbreviations.choose(w, _SPELLINGS, "statistic") for w in words)
    ]


def automatic(value: float, digits: int = 3, commas: bool = True) -> str:
    """So many significant digits below one, and one more from there up."""
    comma, size = "," if commas else "", abs(value)
    if size == int(size) and size < 1e15:
        return f"{value + 0.0:{comma}.0f}"
    if not _SMALLEST_PLAIN <= size < _LARGEST_PLAIN:
        return f"{value:.{digits - 1 if size < 1 else digits}e}"
    exponent = math.floor(math.log10(size))
    return f"{value:{comma}.{max(digits - exponent, 0) if size >= 1 else digits - exponent - 1}f}"


class Figures:
    def __init__(self, options: Options) -> None:
        self.options = options
        second = options.one_of("stats se nose tstat pvalue ci beta", "se")
        usual = "coef" if second == "nose" else f"coef {second}"
        self.names = _names(options.raw("stats") or usual)
        self.digits = options.integer("autodigits", 3)
        self._decimals = {
            letter: self._listed_decimals(f"{letter}dec") for letter in ("", *"bstpcra")
        }
        self._brackets = self._chosen_brackets()
        self._starred = _names(options.raw("asterisk") or ("" if "aster" in self.names else "coef"))
        self.levels = _levels(options)
        ranked = sorted(self.levels, key=lambda pair: -pair[1])
        self._stars = Stars.of([mark for mark, _ in ranked], [repr(p) for _, p in ranked])

    def _listed_decimals(self, option: str) -> list[int]:
        listed = (
            parse_integers(self.options.raw(option).replace(",", " "))
            if option in self.options
            else []
        )
        if not all(0 <= count <= 15 for count in listed):
            raise invalid_option(option, "It takes numbers of decimals, from 0 to 15.")
        return list(listed)

    def _chosen_brackets(self) -> dict[str, str]:
        """By default, every second figure is in parentheses."""
        options = self.options
        seconds = [name for name in self.names[1::2] if name not in ("aster", "blank")]
        found = dict.fromkeys(_names(options.raw("paren")) or seconds, "()")
        if "noparen" in options:
            found = {}
        if "bracket" in options:
            found |= dict.fromkeys(_names(options.raw("bracket")) or seconds, "[]")
        return found

    def number(self, value: float, letter: str, place: int = 0) -> str:
        """`letter` is that of the options, such as s for sdec(); `place` counts the rows."""
        if not math.isfinite(value):
            return "."
        # Added statistics are of any size, so that only their own option fixes their decimals.
        fallbacks = {"a": [], "r": [self._decimals[""], [3]]}.get(
            letter, [self._decimals[""], self._decimals["b"]]
        )
        listed = next(filter(None, [self._decimals[letter], *fallbacks]), None)
        style = self.options.keyword(f"{letter}fmt", self.options.keyword("fmt"))
        if listed is None and style in ("", "f", "fc"):
            return automatic(value, self.digits, style == "fc" or (not style and letter != "a"))
        decimals = listed[min(place, len(listed) - 1)] if listed else self.digits
        return formatted(value, f"%30.{decimals}{style or 'fc'}").strip()

    def lines(self, values: Mapping[str, float], place: int) -> list[str]:
        """One coefficient's. The values are under the names of the figures."""
        stars = self._stars.at(values["pval"])
        texts = []
        for name in self.names:
            if name == "ci":
                text = " - ".join(self.number(values[e], "c", place) for e in ("ci_low", "ci_high"))
            elif name in values:
                text = self.number(values[name], _LETTERS.get(name, "c"), place)
            else:
                text = stars if name == "aster" else ""
            text = text and text.join(self._brackets.get(name, ("", "")))
            texts.append(text + stars if name in self._starred else text)
        return texts

    def notes(self, is_robust: bool, has_t: bool) -> list[str]:
        words = {
            "se": "standard errors", "tstat": f"{'t' if has_t else 'z'}-statistics",
            "beta": "normalized beta coefficients",
        }  # fmt: skip
        notes = []
        for name, marks in self._brackets.items():
            if name in self.names:
                said = f"{'robust ' if is_robust else ''}{words.get(name, name)}"
                said = said.capitalize() if is_robust or name in ("se", "beta") else said
                notes.append(f"{said} in {'parentheses' if marks == '()' else 'brackets'}")
        legend = ", ".join(f"{mark} p<0{general(p)}" for mark, p in self.levels)
        return [*notes, legend] if legend else notes


def _levels(options: Options) -> list[tuple[str, float]]:
    """Each mark with its level, the smallest level first."""
    if "noaster" in options:
        options.refuse("alpha symbol 10pct 2aster asterisk", "noaster leaves out the marks.")
        return []
    usual = ".01 .05" if options.one_of("alpha 2aster") == "2aster" else ".01 .05 .1"
    typed = [to_number(word) for word in options.raw("alpha", usual).replace(",", " ").split()]
    levels = [level for level in typed if level is not None and 0 < level < 1]
    if not levels or len(set(levels)) < len(typed):
        raise invalid_option("alpha", "It takes different levels between 0 and 1.")
    if "symbol" in options:
        marks = [scan.unquote(mark) for mark in scan.split(options.raw("symbol"), ",")]
        if len(marks) != len(levels):
            raise invalid_option(
                "symbol", "It takes a mark for each level of alpha(), with commas."
            )
        return sorted(zip(marks, levels, strict=True), key=lambda pair: pair[1])
    weakest = 0 if "10pct" in options else 1
    marks = ["*" * count or "+" for count in range(weakest, weakest + len(levels))]
    return list(zip(reversed(marks), sorted(levels), strict=True))
