"""A graph's options. They may repeat, the last one wins, and what nobody reads is accounted for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Typed, typed_options

Value = TypeVar("Value")

#: Options that change no number and no choice of what is shown, so that a graph can do without.
_LOOKS = """
    SCHeme GRAPHRegion PLOTRegion BGColor ASPECTratio SCALE ISCale IMargin ALTshrink COMmonscheme
    COPYschemes FXSIZe FYSIZe XTIck YTIck TTIck XMTIck YMTIck TMTIck XMLAbel YMLAbel TMLAbel
    T1title T2title B1title B2title L1title L2title R1title R2title PCYCle PSTYle STYle play
    Msymbol MSIZe MColor MFColor MLColor MLWidth MLSTYle MLAlign MSTYle MSAngle MLABSTYle MLABGap
    MLABANGle MLABTextstyle MLABVposition MLABSize MLABColor MLABPosition JITTER JITTERSEED
    COLor FColor FIntensity LColor LWidth LPattern LSTYle LAlign CLSTYle BSTYle ASTYle BLSTYle
    INTENsity LINTENsity OUTERGap BARGap GAP XALTernate YALTernate ALTernate SHOWYvars NOLABel
    COMPact NOIXAxes NOIYAxes IXAxes IYAxes IXTitle IYTitle NOIXTitle NOIYTitle NOIXTick NOIYTick
    IXLabel IYLabel NOIXLabel NOIYLabel IXTick IYTick NOEDGElabel EDGElabel COLFirst HOLes
    LINEType NDOTs DOTs LINEs RECTangles EXClude0 GRID NOGRID GRIDs ADDLABOPts CITop NORECycle
    MEDType MEDLine CWhiskers ALSize CAPSize BOXGap
"""


class Given:
    """Patterns are written as in option tables, without parentheses: `MColor`."""

    def __init__(self, text: str | None = "", skipped: list[str] | None = None) -> None:
        self._options = list(typed_options(text or ""))
        self._read: set[int] = set()
        #: What was passed over, for the one note; shared with all the graph's suboptions.
        self.skipped = [] if skipped is None else skipped

    def within(self, text: str | None) -> Given:
        """Other options of the same graph."""
        return Given(text, self.skipped)

    def _matching(self, patterns: str, has_argument: bool) -> list[Typed]:
        found = {
            place: option
            for place, option in enumerate(self._options)
            if (option.argument is not None) == has_argument
            and abbreviations.expand(option.name, patterns)
        }
        self._read.update(found)
        return list(found.values())

    def mentions(self, patterns: str) -> bool:
        """Without counting as a reading."""
        return any(abbreviations.expand(option.name, patterns) for option in self._options)

    def has(self, patterns: str) -> bool:
        return bool(self._matching(patterns, False))

    def which(self, patterns: str, default: str = "") -> str:
        """The last of these options without arguments that was given."""
        found = self._matching(patterns, False)
        return abbreviations.choose(found[-1].name, patterns, "option") if found else default

    def every(self, patterns: str) -> list[str]:
        return [option.argument or "" for option in self._matching(patterns, True)]

    def last(self, patterns: str, default: str = "") -> str:
        return next((text for text in reversed(self.every(patterns)) if text), default)

    def number(self, patterns: str, low: float = -math.inf) -> float | None:
        if not (text := self.last(patterns)):
            return None
        value = to_number(text)
        if value is None or not math.isfinite(value) or value < low:
            raise invalid_option(patterns.split()[0].lower(), f"{text} is no number that it takes.")
        return value

    def count(self, patterns: str, low: int = 1) -> int | None:
        value = self.number(patterns, low)
        return None if value is None else int(value)

    def look(self, patterns: str, convert: Callable[[str], Value]) -> Value | None:
        """An option of style; one that cannot be understood is skipped."""
        if text := self.last(patterns):
            with self.or_skipped(f"{patterns.split()[0].lower()}({text})"):
                return convert(text)
        return None

    @contextmanager
    def or_skipped(self, what: str) -> Iterator[None]:
        try:
            yield
        except StataError:
            self.skipped.append(what)

    @contextmanager
    def looks(self, name: str, texts: Iterable[str | None]) -> Iterator[Given]:
        """Suboptions that are all of style; those left unread are skipped."""
        inner = self.within("")
        with self.or_skipped(f"{name}()"):
            inner = self.within(" ".join(text for text in texts if text))
        yield inner
        self.skipped += [f"{name}({_shown(option)})" for option in inner.unread()]

    def unread(self) -> list[Typed]:
        return [option for place, option in enumerate(self._options) if place not in self._read]

    def adopt(self, other: Given) -> None:
        """Take over what the other has left unread, ahead of these."""
        self._options, self._read = other.unread() + self.unread(), set()
        other._read.update(range(len(other._options)))

    def extended(self, text: str) -> Given:
        """These options, unread, followed by more."""
        return self.within(" ".join([*map(str, self._options), text]))

    def account_for(self, extension: Given) -> None:
        """What an extension has read of these counts as read; its further options are closed."""
        self._read.update(place for place in extension._read if place < len(self._options))
        extension._read.update(range(len(self._options)))
        extension.close()

    def close(self, is_all_style: bool = False) -> None:
        """Skip the options of style that nobody read. Any other might change what is plotted."""
        for option in self.unread():
            if not (is_all_style or abbreviations.expand(option.name, _LOOKS)):
                raise unsupported(f"option {_shown(option)}")
            self.skipped.append(_shown(option))


def _shown(option: Typed) -> str:
    return option.name + ("" if option.argument is None else "()")


def first_argument(text: str) -> str:
    return scan.partition(text, ",")[0]
