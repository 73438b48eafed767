"""The syntax of the me commands: fixed_part [, options] || groupvar: [, options]."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pystatml.errors import invalid_syntax, unsupported
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed, Weight

_SCOPE = "One random intercept is fitted, as in || id:"
_QUALIFIERS = Grammar("main if in fweight iweight pweight", "NOCONstant *")


@dataclass(frozen=True)
class MultilevelParsed(Parsed):
    """`weight` is that of the groups, as in every fit whose units are groups."""

    group: str = ""
    #: What stood in brackets, which weighs the rows within their groups.
    row_weight: Weight | None = None


def split_levels(text: str) -> tuple[str, str]:
    """The command in the standard syntax, with all its options; and the group variable, or ""."""
    fixed, *levels = scan.split(text, "||")
    if not levels:
        return fixed, ""
    group, rest = scan.partition(levels[0], ":")
    if rest is None or not group:
        raise invalid_syntax("After || stand the group variable and a colon.")
    if len(levels) > 1 or group == "_all":
        raise unsupported("a model with nested or crossed effects", _SCOPE)
    random = _QUALIFIERS.parse(rest)
    if random.main:
        raise unsupported(f"a random coefficient of {random.main}", _SCOPE)
    if "noconstant" in random.options:
        hint = "There it removes the random intercept. For the fixed part, put it before ||."
        raise unsupported("noconstant after ||", hint)
    (model, fixed_options), (qualifiers, options) = (scan.partition(t, ",") for t in (fixed, rest))
    return f"{model} {qualifiers}, {fixed_options or ''} {options or ''}", group


class MultilevelGrammar(Grammar):
    def _parse(self, text: str) -> Parsed:
        standard, group = split_levels(text)
        parsed = super()._parse(standard)
        if not group:
            return parsed
        kind = parsed.options.one_of("fweight iweight pweight")
        weight = Weight(kind, parsed.options.required(kind)) if kind else None
        own = MultilevelParsed(**vars(parsed), group=group, row_weight=parsed.weight)
        return replace(own, weight=weight)
