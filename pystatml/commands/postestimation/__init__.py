"""Commands that work on the results of a fit."""

from pystatml.runtime.table import Command

COMMANDS: list[Command] = [
    Command("TEst", "linear:test"),
    Command("testparm", "linear:testparm"),
    Command("lincom", "linear:lincom"),
    Command("testnl", "nonlinear:testnl"),
    Command("nlcom", "nonlinear:nlcom"),
    Command("_diparm", "diparm:diparm"),
    Command("lrtest", "lrtest:lrtest"),
    Command("hausman", "hausman:hausman"),
    Command("estat", "estat:estat"),
    Command("ESTimates", "estimates:estimates"),
    Command("eststo _eststo", "eststo:eststo", by="repeat", guarded=False),
    Command("estadd", "estadd:estadd"),
    Command("estpost", "estpost:estpost", by="repeat"),
    Command("esttab", "esttab:esttab"),
    Command("estout", "esttab:estout"),
]
