"""What the macro functions share in reading their arguments."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from pystatml.errors import invalid_syntax

if TYPE_CHECKING:
    from pystatml.runtime.session import Session
    from pystatml.syntax.macros import Macros

MacroFunction: TypeAlias = "Callable[[Session, str], str]"

#: The words before a macro's name that say which kind it is.
SCOPE = r"(loc(?:al?)?|gl(?:o(?:b(?:al?)?)?)?)"


def matched(pattern: str, text: str, usage: str) -> re.Match[str]:
    if found := re.fullmatch(pattern, text, re.DOTALL):
        return found
    raise invalid_syntax(f"Write {usage}.")


def macros_of(session: Session, scope: str | None) -> Macros:
    return session.globals if scope and scope.startswith("g") else session.locals
