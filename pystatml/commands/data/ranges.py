"""range."""

from __future__ import annotations

import numpy as np

from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, TextAndOptions, declares


def _arguments(text: str) -> list[str]:
    words = scan.words(TextAndOptions().parse(text)[0], brackets=True)
    if len(words) not in (3, 4):
        raise invalid_syntax("Write range NEWVAR FIRST LAST [OBSERVATIONS].")
    return words


@declares(ParsedBy(_arguments))
def range_(session: Session, call: Call) -> None:
    """Create a variable of evenly spaced values, adding observations if need be.

    Syntax:
        range newvar #first #last [#obs]
    Example:
        range schooling 8 16 9
    """
    name, *expressions = _arguments(call.text)
    data = session.data
    first, last, count = [*(evaluate_number(session, text) for text in expressions), data.rows][:3]
    if not (count >= 2 and count % 1 == 0):
        raise StataError(198, "a range needs a whole number of observations, two or more")
    data.check_new_name(name)
    if count > data.rows:
        session.out.line(f"Number of observations (_N) was {data.rows:,}, now {count:,.0f}.")
        data.extend(int(count))
    values = np.full(data.rows, np.nan)
    values[: int(count)] = np.linspace(first, last, int(count))
    data.add(name, Variable.of(values, session.settings.type))
