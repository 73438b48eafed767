"""The functions of Stata's Mata that this one lacks, so that each is refused by name."""

from __future__ import annotations

_NAMES = """
C Im conj arg polar sqrtm Corr fft invfft _fft _invfft deconvolve ftpad ftwrap ftunwrap
ftretime ftfreqs ftperiodogram spline3 spline3eval polyeval polysolve polytrim polyderiv polyinteg
polyadd polymult polydiv polyroots Toeplitz Hilbert invHilbert Vandermonde eigensystem eigenvalues
lefteigensystem _eigensystem _eigenvalues geigensystem schurd gschurd hessenbergd ghessenbergd lud
_lud hqrd hqrdp qrdp fullsvd fullsdiag _svd _svdsv _lusolve _cholsolve _qrsolve _svsolve _solvelower
_solveupper solve_tol rowscalefactors colscalefactors _equilrc _equilr _equilc sublowertriangle
hash1 soundex soundex_nara sizeof liststruct structname classname byteorder
bufio bufput bufget fread fseek ftell ftruncate fstatus fgetnl fgetmatrix fputmatrix ferrortext
mkdir rmdir chdir _mkdir _rmdir _chdir pathsplit pathlist pathsubsysdir pathsearchlist
pathasciisuffix
pathstatasuffix adosubdir edittoint edittointtol _fillmissing _negate _substr _usubstr st_tsrevar
_st_tsrevar st_matrix_list st_viewobs_list timer_value ustrsplit ustrword ustrwordcount ustrto
ustrfrom ustrunescape ustrnormalize ustrcompare ustrsortkey urlencode urldecode nibeta nF nFtail nt
nttail dgammapda dgammapdx dgammapdada dgammapdadx dgammapdxdx dunnettprob tukeyprob rhypergeometric
rigaussian rlogistic rweibull lnmvnormalden lnwishartden lniwishartden lnigammaden issamefile
AssociativeArray Quadrature QuadratureVec LinearProgram xl PdfDocument
"""
_FAMILIES = (
    "optimize_", "_optimize", "moptimize_", "_moptimize", "deriv", "_deriv", "solvenl", "ghk",
    "mvnormal", "token", "st_", "_st_", "_docx", "eigensystemselect", "symeigensystemselect",
)  # fmt: skip


def is_lacking(name: str) -> bool:
    """For a name that the library does not have."""
    return name in _NAMES.split() or name.startswith(_FAMILIES)
