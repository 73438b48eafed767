"""What to say about a command or subcommand that we lack.

The lists tell a real command from a typing error. They are read only for a word that the command
table does not have, so building a command needs no change here.
"""

from __future__ import annotations

from collections.abc import Sequence

from pystatml.commands.community import how_to_get
from pystatml.errors import StataError, unsupported
from pystatml.syntax import abbreviations

_OFFICIAL = """
ac alpha ameans ANova arch areg arfima arima asmixlogit asroprobit bayes bayesmh bayesstats betareg
binreg bitest blogit bmaregress boxcox bprobit brier bstat ca canon cc cf changeeol checksum
churdle ci cii cloglog cluster cmmixlogit cmrologit cmroprobit cmsample
cmxtmixlogit cnreg cnsreg collect compare corr2data corrgram cpoisson cs cumul
datasignature db demandsys dfactor dfgls dfuller didregress discrim doedit dprobit dsge dslogit
dsregress dstdize dtable dydx dyndoc dyntext eintreg eivreg elasticnet eoprobit eprobit eregress
esize etable eteffects etpoisson etregress exlogistic expandcl expoisson FACtor fcast filefilter
findit fmm for forecast fp fracpoly fracreg fralias frame frames frget frlink frontier glm
glogit gmm gnbreg gprobit grmeanby gsem heckman heckoprobit heckpoisson hetoprobit hetprob hetprobit
hetregress hexdump hotelling icc icd10 icd9 impute infix insobs INSPect integ intreg ipolate iqreg
ir irf irt istdize ivfprobit ivpoisson ivprobit ivqregress ivreg ivregress ivtobit java javacall
jdbc kap kappa ksmirnov ktau kwallis labelbook ladder lasso lfit linktest lnskew0 loneway lroc lsens
lstat ltable manova mca mcc mds mecloglog median mediate meglm meintreg melogit menbreg menl
meologit meoprobit mepoisson meprobit meqrlogit mestreg meta metobit mfp mgarch mi mixed mlexp
mswitch mvreg mvtest nbreg nestreg newey nl nlogit nlogitgen nlogittree nlsur npregress nptrend odbc
OLOGit ONEway OPROBit orthog OUtfile pac pca pcorr pergram permute plugin poisson poregress power
pperron prais PROPortion prtest prtesti putdocx putexcel putpdf pwmean python qreg
range ranksum ratio reg3 renpfix robvar roccomp rocreg roctab rolling rologit rotate rreg runtest
sampsi scobit sdtest search sem separate sfrancia signrank signtest sktest slogit smooth snapshot
spearman spivregress splitsample spmatrix spregress spset spxtregress sqreg sspace stack stci stcox
stcrreg stcurve stdescribe stem stepwise stintreg streg sts stset stsplit stsum suest sureg svar
svydescribe sw swilk symmetry tabdisp tabi teffects telasso tetrachoric threshold tnbreg TOBit total
tpoisson truncreg tsappend tsfilter tsreport tssmooth ttesti ucm unicode unzipfile update uselabel
var varbasic vargranger varsoc vec vecrank view vif vl vwls wildbootstrap wntestq xcorr xpose
xtabond xtcloglog xtcointtest xtdata xtdidregress xtdpd xtdpdsys xteregress xtfrontier xtgee xtgls
xtheckman xthtaylor xtintreg xtivreg xtmelogit xtmepoisson xtmixed xtnbreg xtologit xtoprobit xtpcse
xtpoisson xtrc xtregar xtstreg xttest0 xttobit xtunitroot zinb ziologit zioprobit zip zipfile ztest
ztnb ztp viewsource _GetQuad _robust
"""
SUBCOMMANDS = {
    "estat": "SZRoeter ESize auc EFFects BGOdfrey DURbinalt DWAtson size strata cv",
}
_SHELL = "SHell XSHell winexec"
_INSTEAD = {
    "margins": "margeff mfx2",
    "esttab": "asdoc outreg xml_tab",
    "xtreg, fe": "reghdfe",
    "ml, with an evaluator of a few lines": "frontier",
    "glm, family(binomial)": "binreg blogit bprobit",
    "xtologit or xtoprobit": "meologit meoprobit",
    "melogit": "meqrlogit xtmelogit",
    "ivregress 2sls": "ivreg2",
}
_ADVICE = {
    **{name: f"Try {way}." for way, names in _INSTEAD.items() for name in names.split()},
    "python": "From Python, drive pystata-ml with pystatml.Session.",
}


def refuse_lacking_subcommand(command: str, word: str) -> None:
    if name := abbreviations.expand(word, SUBCOMMANDS.get(command, "")):
        raise unsupported(f"{command} {name}", _ADVICE.get(f"{command} {name}", ""))


def _origin(word: str) -> tuple[str, str] | None:
    """The full name of a real command, and what to tell its user."""
    if word.startswith("!") or abbreviations.expand(word, _SHELL):
        return "shell", "No other programs are started. Run them from the script that calls this."
    if name := abbreviations.expand(word, _OFFICIAL):
        return name, _ADVICE.get(name, "It is a Stata command; help lists those that we have.")
    if hint := how_to_get(word):
        return word, f"{hint}\n{_ADVICE.get(word, '')}".strip()
    return None


def refusal(word: str, known: Sequence[str]) -> StataError:
    if origin := _origin(word):
        return StataError(199, f"command {origin[0]} is not supported by pystata-ml", origin[1])
    from difflib import get_close_matches

    close = ["exit"] if word == "quit" else get_close_matches(word.lower(), known, 1, 0.75)
    hint = f"Did you mean {close[0]}?" if close else ""
    return StataError(199, f"command {word} is unrecognized", hint)
