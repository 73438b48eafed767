"""Exceptions that carry control flow, not errors."""


class Signal(Exception):
    pass


class Exit(Signal):
    """`exit`: leave the current program or do-file."""


class Quit(Signal):
    """`exit, STATA`: end the whole run."""


class Terminated(KeyboardInterrupt):
    """A signal that ends the run, as Ctrl-C does everywhere but at the prompt."""


class Continue(Signal):
    """`continue`: go to the next turn of the loop."""


class Break(Signal):
    """`continue, break`: leave the loop."""
