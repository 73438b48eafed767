"""The arrays of Stata's class language, in which programs collect lines of text."""

from __future__ import annotations

import re

from pystatml.errors import StataError

_READ = re.compile(r"\.(\w+)(?:\.arrnels|\[\s*(\d{1,9})\s*\])")


class Arrays(dict[str, list[str]]):
    def read(self, text: str) -> str:
        """The macros `.name.arrnels' and `.name[#]'."""
        if not (found := _READ.fullmatch(text)) or found[1] not in self:
            raise no_classes()
        items = self[found[1]]
        if not found[2]:
            return str(len(items))
        return items[int(found[2]) - 1] if 1 <= int(found[2]) <= len(items) else ""


def no_classes() -> StataError:
    hint = "Of Stata's classes there are only arrays of text, and tables of the class _tab."
    return StataError(199, "class programming is not supported by pystata-ml", hint)
