"""What `set` changes."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

from pystatml.numerics.threads import available_cpus

STATA_VERSION = 18.0

#: The settings of coefficient tables, as c() gives them until they are set.
TABLE_DEFAULTS = {
    "cformat": "", "pformat": "", "sformat": "", "showbaselevels": "", "fvlabel": "on",
    "showomitted": "on", "showemptycells": "on", "lstretch": "on", "fvwrap": "1",
    "fvwrapon": "word", "emptycells": "keep",
}  # fmt: skip
#: Settings of Stata's memory, screen, graphs and network, which change no result here.
INERT_DEFAULTS = {
    "more": "off", "rmsg": "off", "pagesize": "23", "logtype": "smcl", "linegap": "1",
    "scrollbufsize": "200000", "reventries": "5000", "dots": "on", "output": "proc",
    "memory": "33554432", "matsize": "400", "maxvar": "5000", "max_memory": ".", "min_memory": "0",
    "segmentsize": "33554432", "niceness": "5", "virtual": "off", "adosize": "1000",
    "max_preservemem": "1073741824", "processors": "1", "sortseed": "1001", "sortrngstate": "1001",
    "sortmethod": "default", "scheme": "stcolor", "graphics": "on", "printcolor": "asis",
    "copycolor": "asis", "autotabgraphs": "off", "varlabelpos": "8", "checksum": "off",
    "timeout1": "30", "timeout2": "180", "update_query": "off", "httpproxy": "off",
    "searchdefault": "all", "matastrict": "off", "matalnum": "off", "matafavor": "space",
    "mataoptimize": "on", "traceexpand": "on", "tracesep": "on", "traceindent": "on",
    "tracenumber": "off", "tracehilite": "", "coeftabresults": "on", "fvtrack": "term",
    "excelxlsxlargefile": "off", "locale_functions": "en_US", "locale_ui": "en_US",
    "textsize": "100", "display": "", "log": "", "maxdb": "50",
    "httpproxyhost": "", "httpproxyport": "80", "httpproxyauth": "off", "netdebug": "off",
    "update_interval": "7", "update_prompt": "on", "floatwindows": "off", "fastscroll": "on",
    "smoothfonts": "on", "notifyuser": "off", "playsnd": "off", "logmsg": "on",
    "matacache": "2000", "matalibs": "", "matamofirst": "off", "collect_warn": "on",
    "reshape_favor": "default",
}  # fmt: skip
_SYSTEM_FOLDERS = {
    "PERSONAL": "~/ado/personal/", "PLUS": "~/ado/plus/", "SITE": "~/ado/site/",
    "OLDPLACE": "~/ado/",
}  # fmt: skip


def _system_folders() -> dict[str, str]:
    plus = os.environ.get("PYSTATML_PLUS")
    return _SYSTEM_FOLDERS | ({"PLUS": os.path.join(plus, "")} if plus else {})


def _ado_first() -> list[str]:
    return os.environ.get("PYSTATML_ADOFIRST", "").replace(",", " ").split()


@dataclass
class Settings:
    #: The default storage type of `generate`.
    type: str = "float"
    level: float = 95.0
    maxiter: int = 300
    iterlog: bool = True
    varabbrev: bool = True
    #: Whether the derivatives of users' likelihoods come from a record of what they compute.
    autodiff: bool = True
    trace: bool = False
    #: How many levels of programs a trace follows.
    tracedepth: int = 32_000
    #: "default", "mt64" or "kiss32".
    rng: str = "default"
    #: Defaults for the display options of coefficient tables, such as {"cformat": "%9.3f"}.
    table_options: dict[str, str] = field(default_factory=dict)
    #: Settings that change no result here, kept so that c() can give them back.
    inert: dict[str, str] = field(default_factory=dict)
    adopath: list[str] = field(default_factory=lambda: [".", "PERSONAL", "PLUS"])
    #: What `sysdir` shows. Their names may stand in the adopath.
    system_folders: dict[str, str] = field(default_factory=_system_folders)
    #: The commands, or "_all", for which an ado-file comes before a built-in of the same name.
    ado_first: list[str] = field(default_factory=_ado_first)
    #: Kernel threads and resampling workers.
    threads: int = field(default_factory=available_cpus)
    #: The address of a Dask scheduler for resampling, if one was given.
    dask: str = ""
