"""Pictures."""

from functools import partial

from pystatml.runtime.table import Command, Heading, section

_SKIPPED = (
    "xtline qnorm pnorm qqplot quantile symplot dotplot spikeplot sunflower rvfplot "
    "rvpplot avplot avplots cprplot acprplot lvr2plot serrbar gladder qladder binscatter catplot "
    "grc1leg grstyle gr_edit graph7 gr7 PLot stem qchi pchi grmeanby tsrline"
)
# A graph under by or with braces is skipped by its handler, not refused.
_graph = partial(Command, by="native", guarded=False, block=True)

COMMANDS = section(
    __name__,
    Heading.GRAPHS,
    _graph("TWoway SCATter sc line tsline", "command:twoway"),
    _graph("HISTogram", "distributions:histogram"),
    _graph("kdensity", "distributions:kdensity", guarded=True),
    _graph("coefplot", "coefplot:coefplot"),
    Command("marginsplot", "marginsplot:marginsplot"),
    _graph("GRaph", "command:graph"),
    _graph(_SKIPPED, "command:other_graph", skipped=True),
    _graph("lowess", "lowess:lowess", guarded=True),
    _graph("lpoly", "command:smoother", skipped=True),
)
