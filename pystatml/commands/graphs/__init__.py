"""Pictures."""

from pystatml.runtime.table import Command, Heading, section

_GRAPHS = (
    "GRaph TWoway SCATter sc line HISTogram coefplot tsline xtline "
    "qnorm pnorm qqplot quantile symplot dotplot spikeplot sunflower rvfplot rvpplot avplot "
    "avplots cprplot acprplot lvr2plot serrbar gladder qladder binscatter catplot grc1leg grstyle "
    "gr_edit graph7 gr7 PLot"
)


COMMANDS = section(
    __name__,
    Heading.GRAPHS,
    Command("marginsplot", "marginsplot:marginsplot"),
    Command(_GRAPHS, "command:graph", by="native", guarded=False, block=True),
    Command("kdensity", "command:kdensity", by="native"),
    Command("lowess lpoly", "command:smoother", by="native", guarded=False),
)
