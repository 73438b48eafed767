"""What the draws say: means, intervals, efficiency, convergence and marginal likelihoods."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats


class Settings(NamedTuple):
    level: float = 95.0
    hpd: bool = False
    #: The length of the batches whose means give the MCSE; 0 for autocorrelations.
    batch: int = 0
    corrlag: int = 500
    corrtol: float = 0.01


class Summary(NamedTuple):
    mean: float
    sd: float
    mcse: float
    median: float
    lower: float
    upper: float
    ess: float
    #: Whether the autocorrelation had not died away by the last lag.
    is_sticky: bool


def summarize(draws: Floats, settings: Settings) -> Summary:
    """Of one quantity: chains x draws."""
    ordered = np.sort(draws, axis=None)
    sd = float(ordered.std(ddof=1)) if ordered[0] < ordered[-1] else 0.0
    sizes, sticky = zip(*(_effective_size(chain, settings) for chain in draws), strict=True)
    ess = sum(sizes)
    mcse = _batch_error(draws, settings.batch) if settings.batch else sd / math.sqrt(ess)
    lower, upper = (_shortest if settings.hpd else _equal_tailed)(ordered, settings.level / 100)
    median = float(np.median(ordered))
    return Summary(float(ordered.mean()), sd, mcse, median, lower, upper, ess, any(sticky))


def autocorrelations(chain: Floats, lags: int) -> Floats:
    """(draws) -> (lags), from lag 1."""
    spectrum = np.fft.rfft(chain - chain.mean(), 2 * len(chain))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)
    return covariances[1 : lags + 1] / covariances[0]


def _effective_size(chain: Floats, settings: Settings) -> tuple[float, bool]:
    if chain.min() == chain.max():
        return 1.0, False
    correlations = autocorrelations(chain, min(settings.corrlag, len(chain) // 2))
    small = np.flatnonzero(np.abs(correlations) <= settings.corrtol)
    counted = correlations[: small[0]] if len(small) else correlations
    return len(chain) / max(1 + 2 * float(counted.sum()), 1.0), not len(small)


def _batch_error(draws: Floats, batch: int) -> float:
    means = draws[:, draws.shape[1] % batch :].reshape(-1, batch).mean(axis=1)
    return float(means.std(ddof=1) / math.sqrt(len(means)))


def _equal_tailed(ordered: Floats, share: float) -> tuple[float, float]:
    tails = np.round([(1 - share) / 2, (1 + share) / 2], 12)
    lower, upper = np.quantile(ordered, tails, method="averaged_inverted_cdf")
    return float(lower), float(upper)


def _shortest(ordered: Floats, share: float) -> tuple[float, float]:
    span = min(int(share * len(ordered)), len(ordered) - 1)
    first = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[first]), float(ordered[first + span])


def gelman_rubin(draws: Floats) -> float:
    """Rc, with Brooks and Gelman's correction for degrees of freedom. Chains x draws."""
    m, n = draws.shape
    means, variances = draws.mean(axis=1), draws.var(axis=1, ddof=1)
    within, between = variances.mean(), n * means.var(ddof=1)
    own, shared = (n - 1) / n, (m + 1) / (m * n)
    pooled = own * within + shared * between
    cross = np.cov(variances, (means - means.mean()) ** 2)[0, 1]
    variance = own**2 * variances.var(ddof=1) / m + shared**2 * 2 * between**2 / (m - 1)
    variance += 2 * own * shared * n / m * cross
    inverse_df = max(variance, 0.0) / (2 * pooled**2)
    return float(np.sqrt((1 + 3 * inverse_df) / (1 + inverse_df) * pooled / within))


def split_gelman_rubin(draws: Floats) -> float:
    """Rc over the halves of the chains, which also shows a single chain that drifts."""
    half = draws.shape[1] // 2
    return gelman_rubin(draws[:, : 2 * half].reshape(-1, half)) if half > 1 else math.nan


def laplace_metropolis(draws: Floats, log_posteriors: Floats) -> float:
    """The log marginal likelihood, from one chain: draws x parameters, and (draws)."""
    sign, log_determinant = np.linalg.slogdet(np.atleast_2d(np.cov(draws.T)))
    volume = draws.shape[1] * math.log(2 * math.pi) + log_determinant
    return float(volume / 2 + log_posteriors.max()) if sign > 0 else math.nan


def smoothed_density(chain: Floats) -> tuple[Floats, Floats]:
    """Points and heights: a fine histogram under a normal kernel of Silverman's width."""
    lower, upper = np.quantile(chain, [0.25, 0.75])
    spread = min(float(chain.std()), (upper - lower) / 1.349) or float(chain.std()) or 1.0
    width = 0.9 * spread * len(chain) ** -0.2
    counts, edges = np.histogram(chain, 400, (chain.min() - 2 * width, chain.max() + 2 * width))
    points, width = (edges[1:] + edges[:-1]) / 2, max(width, edges[1] - edges[0])
    kernel = np.exp(-(((points - points[:, None]) / width) ** 2) / 2)
    heights = kernel @ counts / (len(chain) * width * math.sqrt(2 * math.pi))
    return points.astype(np.float64), heights.astype(np.float64)
