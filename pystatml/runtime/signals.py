"""Exceptions that carry control flow, not errors."""


class Signal(Exception):
    pass


class Exit(Signal):
    """`exit`: leave the current program or do-file."""


class Quit(Signal):
    """`exit, STATA`: end the whole run."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unlike Ctrl-C also ends the prompt."""


class Continue(Signal):
    """`continue`: go to the next turn of the loop."""


class Break(Signal):
    """`continue, break`: leave the loop."""
