"""Commands of Stata 5 to 9 that have left the manual, but that packages of those years call."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.OLD,
    Command("parse", "parse:parse", guarded=False),
    Command("for", "repeating:for_", guarded=False),
    Command("vce", "aliases:vce"),
    Command("lstat", "aliases:lstat"),
    Command("lfit", "aliases:lfit"),
    Command("poisgof", "aliases:poisgof"),
    Command("hettest", "aliases:hettest"),
    Command("ovtest", "aliases:ovtest"),
    Command("imtest", "aliases:imtest"),
    Command("vif", "aliases:vif"),
    Command("qby qbys", "utilities:quietly_by", guarded=False),
    Command("ml_5", "ml5:ml_5"),
    Command("_crcslbl", "utilities:copy_label"),
    Command("unabbrev", "utilities:unabbrev", guarded=False),
    Command("xt_iis xt_tis", "utilities:panel_option"),
    Command("Query", "utilities:query", guarded=False),
    Command("is_svy", "utilities:is_svy", guarded=False),
    Command("svyopts", "utilities:svyopts", guarded=False),
)
