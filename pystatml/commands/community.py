"""Community commands that are often used, and the packages that bring them."""

from __future__ import annotations

#: On SSC, in a package of the command's own name.
_OWN_PACKAGE = """
asdoc asreg asrol astile avar bacondecomp balancetable bayesmixedlogit bayesmlogit bcuse betafit
binsreg bioprobit boottest carryforward cem center cibar ciplot cmogram cmp coldiag2
combomarginsplot confirmdir corrtex csdid dataex dcreate did_imputation did_multiplegt dirifit
distinct distplot doubleb drdid dummieslab ebalance elabel erepost eventdd eventstudyinteract
fairlie fastxtile filelist findname firthlogit fitstat fmlogit frause fre fs fsum ftools geodist
glcurve gmnl gologit gologit2 groups grqreg gtools heatplot ice ineqdeco inteff3 ivendog ivhettest
ivreg2 ivreg28 ivreghdfe khb kmatch kountry labsumm labvars lincomest listtab
listtex logout margeff mat2txt matsave mdesc mfx2 mhtexp missings mixmixlogit
mixrandregret mkcorr movestay mtreatreg mvdcmp mvsumm nlcheck nmissing nnmatch oaxaca oglm omodel
orth_out outreg outreg2 overid parmest pdslasso ppml ppmlhdfe psacalc psmatch2 qregpd rangerun
rangestat ranktest rbounds rddensity rdrobust reghdfe regoprob regoprob2 regsave relogit ritest
rwolf savesome sdecode sencode sensatt seqlogit sfcross sfpanel shp2dta singleb spmap ssm statplot
stripplot sumstats sumup sutex sxpose synth table1 table1_mc tabout tabplot texsave todate
triprobit tsspell twopm unique vioplot wbopendata weakiv winsor winsor2 wtpcikr xml_tab xsvmat
xtabond2 xtbalance xtcd2 xtcsd xtdcce2 xtdpdgmm xtfisher xthst xtivreg2 xtoverid xtpdyn xtscc
xttest2 xttest3 zoib _gdistinct _gwtmean
"""
#: On SSC, by package. _gNAME is the function NAME() of egen.
_IN_PACKAGE = {
    "egenmore": "_gcorr _gfirst _glastnm _gmlabvpos _gnvals _grany _gsieve _gvar _gxtile",
    "ftools": "fcollapse fegen fmerge join",
    "gllamm": "gllapred gllasim",
    "gmnl": "gmnlbeta gmnlcov gmnlpred",
    "gtools": "gcollapse gegen gisid glevelsof gquantiles greshape gstats",
    "ietoolkit": "iebaltab",
    "labutil": "labcd labmask",
    "lassopack": "cvlasso lasso2 lassologit rlasso",
    "lclogit": "lclogitcov",
    "outreg": "frmttable",
    "palettes": "colorpalette",
    "parmest": "parmby",
    "pdslasso": "ivlasso",
    "postrcspline": "mkspline2",
    "psmatch2": "psgraph pstest",
    "rdrobust": "rdbwselect rdplot",
    "tab_chi": "tabchi tabm tabsort",
}
#: Not on SSC: they come from their authors' sites, or from the Stata Journal's.
_ELSEWHERE = {
    "spost13_ado": "brant countfit listcoef mchange mgen mlincom mlogplot mlogtest mtable spex",
    "spost9_ado": "asprvalue case2alt prchange prcounts prgen prtab prvalue",
    "": "collin dropmiss inteff mhbounds mlogitgof mvpatterns redprob renvars selmlog xtserial",
}


def _by_command(packages: dict[str, str]) -> dict[str, str]:
    return {name: package for package, names in packages.items() for name in names.split()}


def installing_command(word: str) -> str | None:
    """As in `ssc install lassopack`; None for a command that is not known to be on SSC."""
    package = word if word in _OWN_PACKAGE.split() else _by_command(_IN_PACKAGE).get(word)
    return package and f"ssc install {package}"


def how_to_get(word: str) -> str | None:
    """None for a word that is no community command known here."""
    if install := installing_command(word):
        return f"It is a community command, which may run after {install}."
    if (package := _by_command(_ELSEWHERE).get(word)) is None:
        return None
    source = f"its package, {package}," if package else "its package"
    return f"It is a community command. net install fetches {source} from its authors' site."
