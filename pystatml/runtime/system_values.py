"""c(): settings, limits and facts about the data and the machine."""

from __future__ import annotations

import math
import os
import string
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from pystatml.data import storage
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.runtime.data_frames import DataFrames
from pystatml.runtime.settings import INERT_DEFAULTS, STATA_VERSION, TABLE_DEFAULTS
from pystatml.syntax.macros import LONGEST_LINE
from pystatml.syntax.numlist import to_number
from pystatml.version import VERSION

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday"
_LARGEST_DOUBLE = math.nextafter(2.0**1023, 0)


def _shortened(names: str) -> str:
    return " ".join(name[:3] for name in names.split())


_CONSTANTS: dict[str, float | str] = {
    "pi": math.pi,
    "alpha": " ".join(string.ascii_lowercase),
    "ALPHA": " ".join(string.ascii_uppercase),
    "Months": _MONTHS,
    "Mons": _shortened(_MONTHS),
    "Weekdays": _WEEKDAYS,
    "Wdays": _shortened(_WEEKDAYS),
    "stata_version": STATA_VERSION,
    "pystatml_version": VERSION,
    "born_date": "25 Apr 2023",  # the release of the Stata whose behaviour is followed
    "flavor": "IC",
    "edition": "BE",
    "edition_real": "SE",
    "SE": 1,
    "MP": 0,
    "bit": 64,
    "console": "console",
    "dirsep": "/",
    "os": {"win32": "Windows", "darwin": "MacOSX"}.get(sys.platform, "Unix"),
    "byteorder": "lohi" if sys.byteorder == "little" else "hilo",
    "maxdouble": _LARGEST_DOUBLE,
    "mindouble": -_LARGEST_DOUBLE,
    "epsdouble": 2.0**-52,
    "smallestdouble": 2.0**-1022,
    "maxfloat": storage.LARGEST_FLOAT,
    "minfloat": -storage.LARGEST_FLOAT,
    "epsfloat": 2.0**-23,
    **{f"min{kind}": low for kind, (low, _) in storage.INTEGER_RANGES.items()},
    **{f"max{kind}": high for kind, (_, high) in storage.INTEGER_RANGES.items()},
    "maxstrvarlen": storage.LONGEST_FIXED_STRING,
    "maxstrlvarlen": 2_000_000_000,
    "namelenchar": 32,
    "namelen": 32,
    "max_macrolen": LONGEST_LINE,
    "macrolen": LONGEST_LINE,
    "max_cmdlen": LONGEST_LINE,
    "cmdlen": LONGEST_LINE,
    "max_k_theory": 32_767,
    "max_N_theory": 2_147_483_619,
    "min_matsize": 10,
    "dp": "period",
    "max_matdim": 11_000,
    "max_matsize": 11_000,
}


def _switch(is_on: bool) -> str:
    return "on" if is_on else "off"


def _today() -> str:
    """Month names are English whatever the locale."""
    now = time.localtime()
    return f"{now.tm_mday:2} {_MONTHS.split()[now.tm_mon - 1][:3]} {now.tm_year}"


def _row_width(data: Dataset) -> float:
    kinds = [variable.kind for variable in data.variables.values()]
    return sum(8 if k == "strL" else storage.BYTES.get(k) or storage.string_width(k) for k in kinds)


def _row_number_type(rows: int) -> str:
    fitting = (kind for kind, (_, most) in storage.INTEGER_RANGES.items() if rows <= most)
    return next(fitting, "double")


def _temporary_folder() -> str:
    from tempfile import gettempdir

    return gettempdir()


def _platform(fact: str) -> str:
    import platform

    return getattr(platform, fact)()


_CHANGING: dict[str, Callable[[Session], float | str]] = {
    "current_date": lambda _: _today(),
    "current_time": lambda _: time.strftime("%H:%M:%S"),
    "username": lambda _: os.environ.get("USER") or os.environ.get("USERNAME", ""),
    "hostname": lambda _: _platform("node"),
    "machine_type": lambda _: _platform("machine"),
    "osdtl": lambda _: _platform("release"),
    "processors_mach": lambda _: os.cpu_count() or 1,
    "processors_max": lambda _: os.cpu_count() or 1,
    "processors_lic": lambda _: os.cpu_count() or 1,
    "tmpdir": lambda _: _temporary_folder(),
    "frame": lambda session: session.state(DataFrames).current,
    "pwd": lambda session: session.directory.as_posix(),
    "adopath": lambda session: ";".join(session.settings.adopath),
    "adofirst": lambda session: " ".join(session.settings.ado_first),
    "mode": lambda session: "" if session.out.is_terminal else "batch",
    "version": lambda session: session.frame.version,
    "version_rng": lambda session: session.frame.user_version,
    "userversion": lambda session: session.frame.user_version,
    "processors": lambda session: session.settings.threads,
    "rc": lambda session: session.rc,
    "noisily": lambda session: not session.out.quiet,
    "linesize": lambda session: session.out.linesize,
    "N": lambda session: session.data.rows,
    "obs_t": lambda session: _row_number_type(session.data.rows),
    "k": lambda session: len(session.data.variables),
    "width": lambda session: _row_width(session.data),
    "changed": lambda session: session.data.changed,
    "filename": lambda session: session.data.filename,
    "filedate": lambda session: session.data.timestamp,
    "type": lambda session: session.settings.type,
    "level": lambda session: session.settings.level,
    "maxiter": lambda session: session.settings.maxiter,
    "iterlog": lambda session: _switch(session.settings.iterlog),
    "autodiff": lambda session: _switch(session.settings.autodiff),
    "varabbrev": lambda session: _switch(session.settings.varabbrev),
    "trace": lambda session: _switch(session.settings.trace),
    "tracedepth": lambda session: session.settings.tracedepth,
    "rng": lambda session: session.settings.rng,
    "rng_current": lambda session: session.random.kind,
    "rngstate": lambda session: session.random.state,
    "seed": lambda session: session.random.state,
}


def system_value(session: Session, name: str) -> float | str:
    """One that we lack is an error, where an empty value would pass unnoticed."""
    settings = session.settings
    if name in _CHANGING or name in _CONSTANTS:
        value = _CHANGING[name](session) if name in _CHANGING else _CONSTANTS[name]
        return value if isinstance(value, str) else float(value)
    if name.startswith("sysdir_") and name[7:].upper() in settings.system_folders:
        return settings.system_folders[name[7:].upper()]
    if name in TABLE_DEFAULTS:
        return settings.table_options.get(name, TABLE_DEFAULTS[name])
    if name in INERT_DEFAULTS:
        text = settings.inert.get(name, INERT_DEFAULTS[name])
        number = to_number(text)
        return text if number is None else number
    raise StataError(133, f"c({name}) undefined", "creturn list shows the values that there are.")


def system_names() -> list[str]:
    return list(_CHANGING | TABLE_DEFAULTS | INERT_DEFAULTS | _CONSTANTS)
