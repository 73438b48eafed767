"""What an egen function is given."""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import sparse_codes
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.runtime import variables
from pystatml.runtime.call import By
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed


class Request:
    """Columns come cut down to the rows that `if` and `in` select; `in_all_rows` undoes that."""

    def __init__(
        self, session: Session, name: str, argument: str, parsed: Parsed, by: By | None
    ) -> None:
        self.session = session
        #: The new variable's name, and the text in the function's parentheses.
        self.name, self.argument = name, argument
        self.options = parsed.options
        self.by = by
        #: Value labels to define along with the variable.
        self.value_labels: dict[str, ValueLabel] = {}
        # As in Stata, `if` knows nothing of the by prefix: its _n counts through all rows.
        is_restricted = parsed.condition or parsed.range
        self.rows: Mask | None = selected_rows(session, parsed) if is_restricted else None

    def selected(self, column: Column) -> Column:
        return column if self.rows is None else column[self.rows]

    def in_all_rows(self, values: Column, elsewhere: float = np.nan) -> Column:
        if self.rows is None:
            return values
        is_text = values.dtype == object
        column = np.full(len(self.rows), "" if is_text else elsewhere, object if is_text else float)
        column[self.rows] = values
        return column

    def labelled(self, values: Floats, label: str) -> Variable:
        """A variable of the default type, from the values in the selected rows."""
        return Variable(self.in_all_rows(values), self.session.settings.type, label=label[:80])

    def values(self) -> Column:
        """The argument, as an expression."""
        if not self.argument:
            raise invalid_syntax("The function needs an expression in its parentheses.")
        scope = Scope(self.session, self.by)
        scope.selected = self.rows
        return self.selected(compiled(self.argument).column(scope))

    def numbers(self) -> Floats:
        values = self.values()
        if values.dtype == object:
            raise type_mismatch(f"{self.argument} is a string, where a number is needed.")
        return values

    def names(self) -> list[str]:
        """The argument, as a varlist."""
        return variables.varlist(self.session, self.argument)

    def columns(self, allow_strings: bool = False) -> list[Column]:
        data = self.session.data
        return [
            self.selected(data[name].values if allow_strings else data.numbers(name))
            for name in self.names()
        ]

    def groups(self) -> tuple[Integers, int]:
        """Each row's group under by or by(), and a bound on these numbers."""
        data, text = self.session.data, self.options.text("by")
        if self.by and text:
            raise StataError(190, "option by() may not be combined with by prefix")
        if self.by:
            codes, count = self.by.groups.index, self.by.groups.count
        elif text:
            codes, count = sparse_codes(data.columns(variables.varlist(self.session, text)))
        else:
            codes, count = np.zeros(data.rows, dtype=np.int64), 1
        return self.selected(codes), count
