"""The functions of Stata's Mata that this one lacks, so that each is refused by name."""

from __future__ import annotations

_NAMES = """
C Im conj arg polar sqrtm Corr fft invfft _fft _invfft deconvolve ftpad ftwrap ftunwrap ftretime
ftfreqs ftperiodogram spline3 spline3eval polysolve polydiv polyroots Toeplitz Hilbert invHilbert
Vandermonde lefteigensystem geigensystem schurd gschurd hessenbergd ghessenbergd lud _lud hqrd hqrdp
qrdp fullsdiag _svd _svdsv _qrsolve _svsolve solve_tol rowscalefactors colscalefactors _equilrc
_equilr _equilc sublowertriangle hash1 soundex soundex_nara sizeof liststruct structname classname
byteorder bufio bufput bufget fread fseek ftell ftruncate fstatus fgetnl fgetmatrix fputmatrix
ferrortext mkdir rmdir chdir _mkdir _rmdir _chdir pathsplit pathlist pathsubsysdir pathsearchlist
pathasciisuffix pathstatasuffix adosubdir edittoint edittointtol _fillmissing _negate _substr
_usubstr st_tsrevar _st_tsrevar st_matrix_list st_viewobs_list timer_value ustrsplit ustrword
ustrwordcount ustrto ustrfrom ustrunescape ustrnormalize ustrcompare ustrsortkey urlencode urldecode
nibeta nF nFtail nt nttail dgammapda dgammapdx dgammapdada dgammapdadx dgammapdxdx dunnettprob
tukeyprob rhypergeometric rigaussian rlogistic rweibull lnmvnormalden lnwishartden lniwishartden
lnigammaden issamefile AssociativeArray Quadrature QuadratureVec LinearProgram xl PdfDocument
fbufget fbufput bufbyteorder bufmissingvalue _perhapsequilr _perhapsequilc _perhapsequilrc
_lefteigensystem _symeigenvalues _fullsvd _qrdp _hqrd _hqrdp hqrdq hqrdq1 hqrdr hqrdr1 hqrdmultq ldl
_ldl _schurd uisdigit uisletter datediff isleapyear daysinmonth nchi2den nchi2tail ntden nFden
nbetaden invnt invnttail invnF invnFtail invnibeta npnF npnt invdunnettprob invtukeyprob igaussian
igaussianden igaussiantail laplace laplaceden laplacetail weibull weibullden weibulltail
"""
_FAMILIES = (
    "optimize_", "_optimize", "moptimize_", "_moptimize", "deriv", "_deriv", "solvenl", "ghk",
    "mvnormal", "token", "st_", "_st_", "_docx", "eigensystemselect", "symeigensystemselect",
)  # fmt: skip


def is_lacking(name: str) -> bool:
    """For a name that the library does not have."""
    return name in _NAMES.split() or name.startswith(_FAMILIES)
