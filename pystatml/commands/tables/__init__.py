"""Tables of results, for the screen and for documents."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.TABLES,
    Command("etable", "collect.etable:etable", guarded=False),
    Command("dtable", "collect.dtable:dtable", by="repeat", guarded=False),
    Command("table", "collect.table:table", by="repeat", guarded=False),
    Command("collect", "collect.command:collect", by="repeat", guarded=False),
    Command("outreg2", "outreg2.command:outreg2", by="repeat", guarded=False),
    Command("seeout", "outreg2.command:seeout", guarded=False),
    Command("putexcel", "putexcel:putexcel", guarded=False),
    Command("eststo _eststo", "eststo:eststo", by="repeat", guarded=False),
    Command("estadd", "estadd:estadd"),
    Command("estpost", "estpost:estpost", by="repeat"),
    Command("esttab", "esttab:esttab"),
    Command("estout", "esttab:estout"),
)
