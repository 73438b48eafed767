"""What the bayes prefix takes: its options, and the commands that may follow it."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.errors import invalid_option
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS
from pystatml.estimation.vce import VCE_OPTIONS
from pystatml.inference.bayes.chains import Schedule
from pystatml.inference.bayes.summaries import Settings
from pystatml.syntax.options import Options

SUMMARY_OPTIONS = "CLEVel(real) hpd batch(integer) corrlag(integer) corrtol(real)"
TABLE_OPTIONS = (
    "NOOMITted OMITted vsquish NOEMPTYcells EMPTYcells BASElevels NOBASElevels ALLBASElevels "
    "NOFVLABel FVLABel fvwrap(integer) fvwrapon({word|width}) cformat() nolstretch lstretch"
)
EFORM_OPTIONS = "or RRr IRr coef EFORM EFORM()"
REPLAY_OPTIONS = (
    f"{SUMMARY_OPTIONS} {TABLE_OPTIONS} {EFORM_OPTIONS} SAVing() NOMODELSUMMary NOMESUMMary "
    "NOTABle NOHEADer show() NOSHOW() SHOWREffects SHOWREffects() title()"
)
#: These tune Stata's random walk, or mark its progress.
UNUSED_OPTIONS = (
    "block(...) blocksize(integer) NOBLOCKing BLOCKSUMMary gibbs ADAPTation() SCale(real) "
    "COVariance() search() dots dots() NOMLEINITial"
)
#: The sampler is exact, and so has no use for these.
INTEGRATION_OPTIONS = "intmethod intpoints intburn intprimes"
MOST_NUMBERED_STARTS = 16
OPTIONS = (
    "prior(...) NORMALPRior(real) IGAMMAPRior() IWISHARTPRior() MCMCSize(integer) BURNin(integer) "
    "THINning(integer) rseed() NCHAINs(integer) INITial() initall() INITRANDom INITSUMMary "
    f"EXCLude() dryrun NODOTS {REPLAY_OPTIONS} {UNUSED_OPTIONS} "
    + " ".join(f"init{number}()" for number in range(1, MOST_NUMBERED_STARTS + 1))
)

_NO_SEARCH = MAXIMIZE_OPTIONS.replace("NOLOg", "")
#: The estimators' own options that mean nothing to a posterior, each with the reason.
REFUSED = {
    VCE_OPTIONS: "A posterior has no other variance than its own.",
    f"{_NO_SEARCH} from startgrid": "Nothing is maximized. Give starting values in initial().",
    "constraints collinear": "Express what you know in prior().",
    "fe pa": "The bayes prefix fits the random-effects model.",
    "level": "Use clevel() before the colon.",
    "hc2 hc3 beta lrmodel noskip nolrtest noci nopvalues pformat sformat coeflegend nocoef "
    "nocnsreport": "It belongs to the fit by maximum likelihood.",
}


class Kind(NamedTuple):
    title: str
    #: The likelihood's name in the model summary.
    likelihood: str


KINDS = {
    "regress": Kind("linear regression", "regress"),
    "probit": Kind("probit regression", "probit"),
    "logit": Kind("logistic regression", "logit"),
    "logistic": Kind("logistic regression", "logit"),
    "mlogit": Kind("multinomial logistic regression", "mlogit"),
    "clogit": Kind("conditional logistic regression", "clogit"),
    "ologit": Kind("ordered logistic regression", "ologit"),
    "oprobit": Kind("ordered probit regression", "oprobit"),
    "poisson": Kind("Poisson regression", "poisson"),
    "nbreg": Kind("negative binomial regression", "nbreg"),
    "xtlogit": Kind("RE logistic regression", "logit"),
    "xtprobit": Kind("RE probit regression", "probit"),
    "xtmlogit": Kind("RE multinomial logistic regression", "mlogit"),
    "xtologit": Kind("RE ordered logistic regression", "ologit"),
    "xtoprobit": Kind("RE ordered probit regression", "oprobit"),
}


_DEFAULTS = Settings()


def schedule_from(options: Options) -> Schedule:
    return Schedule(
        burnin=options.integer("burnin", 2500, 0),
        size=options.integer("mcmcsize", 10000, 2),
        thinning=options.integer("thinning", 1, 1),
    )


def settings_from(options: Options, size: int, earlier: Settings = _DEFAULTS) -> Settings:
    """For chains of `size` draws."""
    if options.integer("batch", 0, 0) > size // 2:
        raise invalid_option("batch", f"Batches may hold at most {size // 2} draws.")
    if options.integer("batch", 0):
        options.refuse("corrlag corrtol", "With batch(), the MCSE comes from batch means.")
    return Settings(
        level=options.real("clevel", earlier.level, 10, 99.99),
        hpd="hpd" in options or earlier.hpd,
        batch=options.integer("batch", earlier.batch),
        corrlag=options.integer("corrlag", min(earlier.corrlag, size // 2), 1),
        corrtol=options.real("corrtol", earlier.corrtol, 0, 1),
    )
