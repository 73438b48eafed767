"""What the bayes prefix takes: its options, and the commands that may follow it."""

from __future__ import annotations

from typing import NamedTuple

from pystatml.errors import invalid_option
from pystatml.estimation.maximizing import MAXIMIZE_OPTIONS
from pystatml.estimation.reporting import STYLE_OPTIONS
from pystatml.estimation.vce import VCE_OPTIONS
from pystatml.inference.bayes.chains import Schedule
from pystatml.inference.bayes.summaries import Settings
from pystatml.syntax.option_tables import alike, option_names, picked
from pystatml.syntax.options import Options

SUMMARY_OPTIONS = """
    CLEVel(real:10..99.99)
                      -- The level of the credible intervals in percent; 95 by default.
    hpd               -- Show the shortest credible intervals. By default they have equal tails.
    batch(integer:0..)
                      -- Compute Monte Carlo standard errors from the means of batches of this
                      -- length. By default they come from the autocorrelations.
    corrlag(integer:1..)
                      -- The longest lag of those autocorrelations; 500 by default, or half the
                      -- draws if that is less.
    corrtol(real:0..1)
                      -- Autocorrelations below this count as zero; .01 by default.
"""
TABLE_OPTIONS = picked(
    STYLE_OPTIONS,
    "noomitted omitted vsquish noemptycells emptycells baselevels nobaselevels allbaselevels "
    "nofvlabel fvlabel fvwrap fvwrapon cformat nolstretch lstretch",
)
EFORM_OPTIONS = f"""
    {alike("or RRr IRr", "Summarize exp(b) of each draw, where the command has this option.")}
    coef          -- After logistic, summarize the coefficients, and not the odds ratios.
    EFORM         -- Summarize exp(b) of each draw, after any command.
    EFORM(title)  -- The same, with this title over the column.
"""
REPLAY_OPTIONS = f"""
    {SUMMARY_OPTIONS} {TABLE_OPTIONS} {EFORM_OPTIONS}
    SAVing(filename[,replace])
                        -- Write the draws to a data set. They are kept with the estimates in any
                        -- case.
    NOMODELSUMMary      -- Leave out the list of the likelihood and the priors.
    NOMESUMMary         -- Changes nothing here, since no summary of the levels is printed.
    NOTABle             -- Leave out the table.
    NOHEADer            -- Leave out the header.
    show(parameters)    -- Show only these parameters. By default all but the panel effects are
                        -- shown.
    NOSHOW(parameters)  -- Show all but these.
    SHOWREffects        -- Also draw and show the effect of every panel.
    SHOWREffects(parameters)
                        -- The same, but show only these effects, as in {{U[13]}}.
    title(text)         -- The title; by default it names the model.
    [show|noshow]
"""
UNUSED_OPTIONS = alike(
    "block(...) blocksize(integer) NOBLOCKing BLOCKSUMMary gibbs ADAPTation() SCale(real) "
    "COVariance() search() dots dots() NOMLEINITial",
    "These tune Stata's sampler or mark its progress. They are skipped with a note.",
)
#: The sampler is exact, and so has no use for these.
INTEGRATION_OPTIONS = "intmethod intpoints intburn intprimes"
MOST_NUMBERED_STARTS = 16
_NUMBERED_STARTS = " ".join(f"init{number}()" for number in range(1, MOST_NUMBERED_STARTS + 1))
OPTIONS = f"""
    prior(parameters,distribution...)
                          -- The prior of these parameters, in place of the default, as in
                          -- prior({{union:educ}}, normal(0, 1)). It may be repeated.
    NORMALPRior(real)     -- The standard deviation of the coefficients' normal prior, whose mean is
                          -- 0. The default is 100.
    IGAMMAPRior(numlist)  -- The shape and scale of the variances' inverse-gamma prior; .01 .01 by
                          -- default.
    IWISHARTPRior(df[matname])
                          -- The inverse-Wishart prior of an unstructured covariance of d effects.
                          -- The default is d + 1 degrees of freedom and the identity matrix.
    MCMCSize(integer:2..) -- The number of draws that each chain keeps; 10,000 by default.
    BURNin(integer:0..)   -- The number of draws that are discarded first; 2,500 by default.
    THINning(integer:1..) -- Keep one of every so many draws; 1 by default.
    rseed(#)              -- The seed. By default the stream of random numbers goes on from where it
                          -- is.
    NCHAINs(integer:1..)  -- The number of chains; 1 by default.
    INITial(values)       -- Where the first chain starts, as in initial({{union:educ}} 0). By
                          -- default it starts at the mode, and the others widely around it.
    initall(values)       -- Where all chains start.
    INITRANDom            -- Start the first chain at random too.
    INITSUMMary           -- Show the starting values.
    EXCLude(parameters)   -- Keep no draws of these parameters. By default all are kept.
    dryrun                -- Show the likelihood and the priors, and do not sample.
    NODOTS                -- Show no progress bar.
    {REPLAY_OPTIONS} {UNUSED_OPTIONS}
    {alike(_NUMBERED_STARTS, "Where the chain of that number starts.")}
"""

_NO_SEARCH = " ".join(name for name in option_names(MAXIMIZE_OPTIONS) if name != "nolog")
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
        burnin=options.integer("burnin", 2500),
        size=options.integer("mcmcsize", 10000),
        thinning=options.integer("thinning", 1),
    )


def settings_from(options: Options, size: int, earlier: Settings = _DEFAULTS) -> Settings:
    """For chains of `size` draws."""
    if options.integer("batch", 0) > size // 2:
        raise invalid_option("batch", f"Batches may hold at most {size // 2} draws.")
    if options.integer("batch", 0):
        options.refuse("corrlag corrtol", "With batch(), the MCSE comes from batch means.")
    return Settings(
        level=options.real("clevel", earlier.level),
        hpd="hpd" in options or earlier.hpd,
        batch=options.integer("batch", earlier.batch),
        corrlag=options.integer("corrlag", min(earlier.corrlag, size // 2)),
        corrtol=options.real("corrtol", earlier.corrtol),
    )
