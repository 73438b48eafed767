"""Stata's standard syntax: main [= exp] [if] [in] [using] [weight] [, options]."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pystatml.errors import StataError, invalid_syntax
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options, parse_options

_WEIGHT_KINDS = "Weights FWeights FREquency AWeights CELLsize PWeights IWeights"
_WEIGHT_NAMES = {"frequency": "fweight", "cellsize": "aweight"}
_WEIGHT = re.compile(r"\[\s*([a-z]+)\s*=(?!=)(.*)\]", re.DOTALL)
_QUALIFIER = re.compile(r"(?<![\w.#])(if|in|using)(?![\w.])")
_ASSIGNMENT = re.compile(r"(?<![=!~<>])=(?!=)")


class Weight(NamedTuple):
    kind: str
    expression: str
    #: The user wrote [weight=...], and the command's default kind was taken.
    assumed: bool = False


@dataclass(frozen=True)
class Parsed:
    main: str
    expression: str
    condition: str
    range: str
    using: str
    weight: Weight | None
    options: Options

    @property
    def qualifiers(self) -> str:
        """The if and in parts, to hand on to another command."""
        parts = ("if", self.condition), ("in", self.range)
        return " ".join(f"{word} {argument}" for word, argument in parts if argument)


class Grammar:
    """What a command accepts. Anything else is refused by name.

    `parts` lists those of "main = if in using fweight aweight pweight iweight" that are allowed,
    the default kind of weight first; `options` is a table for `parse_options`. `rules` may
    refuse what needs no data to be judged, such as two options that exclude each other.
    """

    def __init__(
        self, parts: str = "", options: str = "", rules: Callable[[Parsed], object] | None = None
    ) -> None:
        self.parts = parts.split()
        self.rules = rules
        self.options = options
        # A loop or an evaluator gives a command the same text again and again.
        self.parse: Callable[[str], Parsed] = lru_cache(maxsize=2048)(self._parse)

    def check(self, text: str) -> None:
        self.parse(text)

    def _parse(self, text: str) -> Parsed:
        shape = scan.outline(text)
        options = ""
        if "," in shape:  # a second comma returns to the main part
            pieces = scan.split(text, ",")
            returns = len(pieces) > 2 and re.match(r"(if|in|using)\b|\[", pieces[2])
            text = " ".join(pieces[::2]) if returns else pieces[0]
            options = " ".join(pieces[1::2] if returns else pieces[1:])
            shape = scan.outline(text)
        text, shape, weight = self._without_weight(text, shape)
        main, found = self._qualifiers(text, shape)
        expression = ""
        if "=" in self.parts and (equals := _ASSIGNMENT.search(shape, 0, len(main))):
            main, expression = main[: equals.start()], main[equals.end() :].strip()
        if main.strip() and "main" not in self.parts:
            raise StataError(101, "varlist not allowed", f"{main.strip()} was not expected.")
        parsed = Parsed(
            main.strip(),
            expression,
            found.get("if", ""),
            found.get("in", ""),
            found.get("using", ""),
            weight,
            parse_options(options, self.options),
        )
        if self.rules:
            self.rules(parsed)
        return parsed

    def _qualifiers(self, text: str, shape: str) -> tuple[str, dict[str, str]]:
        marks = [mark for mark in _QUALIFIER.finditer(shape) if not _inside_path(shape, mark)]
        found: dict[str, str] = {}
        for mark, end in zip(marks, [*(m.start() for m in marks[1:]), len(text)], strict=False):
            word, argument = mark[1], text[mark.end() : end].strip()
            if word not in self.parts:
                raise StataError(101, f"{'in range' if word == 'in' else word} not allowed")
            if word in found or not argument:
                raise invalid_syntax(f"`{word}` is given twice, or nothing follows it.")
            found[word] = argument
        return text[: marks[0].start()] if marks else text, found

    def _without_weight(self, text: str, shape: str) -> tuple[str, str, Weight | None]:
        for bracket in re.finditer(r"\[\0*\]", shape) if "[" in shape else ():
            start, end = bracket.span()
            without = f"{text[:start]} {text[end:]}", f"{shape[:start]} {shape[end:]}"
            found = _WEIGHT.fullmatch(text, start, end)
            if found and (kind := abbreviations.expand(found[1], _WEIGHT_KINDS)):
                return *without, self._weight(_WEIGHT_NAMES.get(kind, kind[:-1]), found[2].strip())
            # A program's [`weight'`exp'] is empty where its caller gave no weight.
            if not text[start + 1 : end - 1].strip() and not text[start - 1 : start].strip():
                return *without, None
        return text, shape, None

    def _weight(self, kind: str, expression: str) -> Weight:
        allowed = [part for part in self.parts if part.endswith("weight")]
        if not allowed:
            raise StataError(101, "weights not allowed")
        if kind == "weight":
            return Weight(allowed[0], expression, assumed=True)
        if kind not in allowed:
            raise StataError(101, f"{kind}s not allowed", f"Allowed here: {', '.join(allowed)}.")
        return Weight(kind, expression)


def _inside_path(shape: str, mark: re.Match[str]) -> bool:
    """Whether the word belongs to an unquoted file name, as in data/in/file."""
    return mark.start() > 0 and shape[mark.start() - 1] in "/\\-"
