"""Exceptions that carry control flow, not errors."""


class Signal(Exception):
    pass


class Exit(Signal):
    """`exit`: leave the current program or do-file."""


class Quit(Signal):
    """`exit, clear` or `exit, STATA`: end the whole run."""


class Continue(Signal):
    """`continue`: go to the next turn of the loop."""


class Break(Signal):
    """`continue, break`: leave the loop."""
