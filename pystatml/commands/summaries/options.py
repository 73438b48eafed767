"""What the descriptive commands share in their options."""

from __future__ import annotations

import re

from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.option_tables import option_names
from pystatml.syntax.options import Options


class GrammarWithCapitals(Grammar):
    """Option tables know no capital letters, so Cramér's V goes by v, and list's N by n."""

    def _parse(self, text: str) -> Parsed:
        shape = scan.outline(text)
        start = shape.find(",") if "," in shape else len(text)
        for found in re.compile(r"(?<=[\s,])[NV](?![^\s(])").finditer(shape, start):
            text = text[: found.start()] + found[0].lower() + text[found.end() :]
        return super()._parse(text)


def note_skipped_layout(session: Session, options: Options, table: str) -> None:
    """For the options of `table`, which change how the output looks and no number in it."""
    for name in filter(options.__contains__, dict.fromkeys(option_names(table))):
        shown = f"{name}()" if options.raw(name) else name
        session.out.line(f"note: option {shown} skipped; it changes only the layout")
