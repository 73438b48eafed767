"""What `set` changes."""

from __future__ import annotations

from dataclasses import dataclass, field

from pystatml.numerics.threads import available_cpus

STATA_VERSION = 18.0


@dataclass
class Settings:
    #: The default storage type of `generate`.
    type: str = "float"
    level: float = 95.0
    maxiter: int = 300
    iterlog: bool = True
    varabbrev: bool = True
    trace: bool = False
    #: "default", "mt64" or "kiss32".
    rng: str = "default"
    #: Defaults for the display options of coefficient tables, such as {"cformat": "%9.3f"}.
    table_options: dict[str, str] = field(default_factory=dict)
    #: Settings that change no result here, kept so that c() can give them back.
    inert: dict[str, str] = field(default_factory=dict)
    adopath: list[str] = field(default_factory=lambda: ["."])
    #: Kernel threads and resampling workers.
    threads: int = field(default_factory=available_cpus)
    #: The address of a Dask scheduler for resampling, if one was given.
    dask: str = ""
