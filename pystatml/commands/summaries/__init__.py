"""Commands that describe the data."""

from pystatml.runtime.table import Command, Heading, section

COMMANDS = section(
    __name__,
    Heading.SUMMARIES,
    Command("Describe", "describe:describe", guarded=False),
    Command("ds", "describe:ds", guarded=False),
    Command("lookfor", "describe:lookfor", guarded=False),
    Command("misstable", "missing_values:misstable", guarded=False),
    Command("codebook", "levels:codebook", guarded=False),
    Command("List", "listing:list_", by="repeat", guarded=False),
    Command("COUnt", "summarize:count", by="repeat", guarded=False),
    Command("SUmmarize", "summarize:summarize", by="repeat", guarded=False),
    Command("_pctile", "summarize:pctile_results", guarded=False),
    Command("levelsof", "levels:levelsof", guarded=False),
    Command("TAbulate", "tabulate:tabulate", by="repeat"),
    Command("tabi", "immediate:tabi"),
    Command("tab1", "tabulate:tab1", by="repeat", guarded=False),
    Command("tab2", "tabulate:tab2", by="repeat", guarded=False),
    Command("cmtab", "tabulate:cmtab", by="repeat", guarded=False),
    Command("cmsummarize", "choice_sets:cmsummarize", by="repeat", guarded=False),
    Command("cmchoiceset", "choice_sets:cmchoiceset", by="repeat", guarded=False),
    Command("tabstat", "tabstat:tabstat", by="repeat", guarded=False),
    Command("ttest", "ttest:ttest", by="repeat", guarded=False),
    Command("mean", "means:mean", by="repeat", survey=True),
    Command("CORrelate", "correlate:correlate", by="repeat", guarded=False),
    Command("pwcorr", "correlate:pwcorr", by="repeat", guarded=False),
    Command("XTDEScribe", "panels:xtdescribe", by="repeat", guarded=False),
    Command("xtsum", "panels:xtsum", by="repeat", guarded=False),
    Command("xttab", "panel_tables:xttab", by="repeat", guarded=False),
    Command("xttrans", "panel_tables:xttrans", by="repeat", guarded=False),
)
