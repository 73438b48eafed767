"""Commands that work on the results of a fit."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.POSTESTIMATION,
    Command("TEst", "linear:test"),
    Command("testparm", "linear:testparm"),
    Command("lincom", "linear:lincom"),
    Command("testnl", "nonlinear:testnl"),
    Command("nlcom", "nonlinear:nlcom"),
    Command("wtp", "wtp:wtp"),
    Command("_diparm", "diparm:diparm"),
    Command("lrtest", "lrtest:lrtest"),
    Command("hausman", "hausman:hausman"),
    Command("suest", "suest:suest"),
    Command("linktest", "linktest:linktest"),
    Command("stepwise sw", "selecting:stepwise"),
    Command("nestreg", "selecting:nestreg"),
    Command("dfbeta", "dfbeta:dfbeta"),
    Command("xttest0", "xttest0:xttest0"),
    Command("estat", "estat:estat"),
    Command("ESTimates", "estimates:estimates"),
    Command("quadchk", "quadchk:quadchk"),
)
