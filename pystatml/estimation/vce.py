"""The vce() option and its older spellings."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.data.groups import level_codes
from pystatml.errors import StataError, conflicting_options, invalid_option
from pystatml.inference.variance import Vce
from pystatml.runtime import variables
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.options import Options

VCE_OPTIONS = """
    vce(vcetype)      -- How the standard errors are computed. The default is the command's first
                      -- type, or robust with pweights.
    Robust            -- The older spelling of vce(robust).
    CLuster(varname)  -- The older spelling of vce(cluster varname).
"""
RESAMPLED = "BOOTstrap JACKknife"
TITLES = {
    "opg": "OPG", "robust": "Robust", "cluster": "Robust", "linearized": "Linearized",
    "hc2": "Robust HC2", "hc3": "Robust HC3",
}  # fmt: skip


class VceChoice(NamedTuple):
    kind: str
    cluster: str = ""

    @property
    def is_sandwich(self) -> bool:
        return self.kind in ("robust", "cluster", "linearized", "hc2", "hc3")

    def resolved(self, sample: Sample) -> Vce:
        counts = sample.weight_kind == "fweight"
        if not self.cluster:
            return Vce(self.kind, None, counts)
        message = f"groups of {sample.group_name} are not nested within clusters"
        clusters = sample.per_unit(sample.values(self.cluster), 498, message)
        return Vce(self.kind, level_codes(clusters)[1], counts)


def vce_choice(
    session: Session, options: Options, weight_kind: str, kinds: str = "oim opg"
) -> VceChoice:
    """`kinds` are the model-based ones that the command has, its default first."""
    kind, cluster = vce_kind(options, weight_kind, kinds)
    return VceChoice(kind, cluster and variables.varname(session, cluster))


def vce_kind(options: Options, weight_kind: str, kinds: str) -> VceChoice:
    """As `vce_choice`, with the cluster variable as it was typed."""
    word, argument = scan.first_word(options.text("vce"))
    if "vce" in options or "cluster" in options:
        options.refuse("hc2 hc3", "It goes with neither vce() nor cluster().")
    if "vce" in options:
        kind = abbreviations.choose(word, f"{kinds} Robust CLuster {RESAMPLED}", "vcetype")
        if is_resampled(options):  # estimators never get here with these
            raise StataError(198, f"vcetype {kind} not allowed", f"Use the {kind} prefix.")
        if kind == "robust" and "cluster" in options:
            kind, argument = "cluster", options.text("cluster")
        elif kind not in ("robust", "cluster") or "cluster" in options:
            _refuse_older_spellings(options)
    elif "cluster" in options:
        kind, argument = "cluster", options.text("cluster")
    elif "hc2" in options or "hc3" in options:  # regress had these before it had vce()
        kind = options.one_of("hc2 hc3")
    elif "robust" in options or weight_kind == "pweight":
        kind = "robust"
    else:
        is_bhhh = options.text("technique").split()[:1] == ["bhhh"] and _one_technique(options)
        kind = "opg" if is_bhhh else kinds.split()[0].lower()
    if bool(argument) != (kind == "cluster"):
        raise invalid_option("vce", "A variable follows cluster, and no other type.")
    choice = VceChoice(kind, argument)
    if weight_kind == "pweight" and not choice.is_sandwich:
        raise StataError(198, f"vcetype {kind} not allowed with pweights")
    return choice


def is_resampled(options: Options) -> bool:
    return abbreviations.expand(scan.first_word(options.text("vce"))[0], RESAMPLED) is not None


def resampling_of(options: Options) -> tuple[str, str]:
    """The method of vce(bootstrap, ...) or vce(jackknife, ...), and the text of its options."""
    _refuse_older_spellings(options)
    word, option_text = scan.partition(options.text("vce"), ",")
    return abbreviations.choose(word, RESAMPLED, "vcetype"), option_text or ""


def _refuse_older_spellings(options: Options) -> None:
    for older in ("cluster", "robust"):
        if older in options:
            raise conflicting_options("vce()", older)


def _one_technique(options: Options) -> bool:
    return sum(not word.isdecimal() for word in options.text("technique").split()) == 1
