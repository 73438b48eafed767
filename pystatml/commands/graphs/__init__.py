"""Pictures."""

from pystatml.runtime.table import Command, Heading, section

_GRAPHS = (
    "GRaph TWoway SCATter sc line HISTogram kdensity lowess lpoly coefplot tsline xtline "
    "qnorm pnorm qqplot quantile symplot dotplot spikeplot sunflower rvfplot rvpplot avplot "
    "avplots cprplot acprplot lvr2plot serrbar gladder qladder binscatter catplot grc1leg grstyle "
    "gr_edit"
)


COMMANDS = section(
    __name__,
    Heading.GRAPHS,
    Command("marginsplot", "marginsplot:marginsplot"),
    Command(_GRAPHS, "command:graph", by="native", guarded=False, block=True),
)
