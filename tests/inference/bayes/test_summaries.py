import numpy as np
import pytest
from scipy import signal, stats

from pystatml.inference.bayes.summaries import (
    Settings,
    gelman_rubin,
    smoothed_density,
    split_gelman_rubin,
    summarize,
)

NOISE = np.random.default_rng(1).normal(size=(2, 50_000))


def test_an_autoregression_has_a_known_efficiency():
    chains = signal.lfilter([1], [1, -0.6], NOISE)
    summary = summarize(chains, Settings())
    assert summary.ess == pytest.approx(chains.size * 0.4 / 1.6, rel=0.06)
    assert summarize(chains, Settings(batch=100)).mcse == pytest.approx(summary.mcse, rel=0.06)
    assert not summary.is_sticky
    assert summarize(chains, Settings(corrlag=3)).is_sticky


def test_the_intervals_of_an_exponential():
    draws = stats.expon.ppf((np.arange(10_000) + 0.5) / 10_000)[None]
    assert summarize(draws, Settings(90))[4:6] == pytest.approx(-np.log([0.95, 0.05]), abs=1e-4)
    assert summarize(draws, Settings(90, True))[4:6] == pytest.approx([0, np.log(10)], abs=1e-3)


def test_chains_that_disagree_or_drift():
    assert gelman_rubin(NOISE) == pytest.approx(1, abs=1e-3)
    # V / W is 1.75, and the degrees of freedom are 2 V^2 / (2 * .75^2).
    df = (1.75 / 0.75) ** 2
    expected = np.sqrt(1.75 * (df + 3) / (df + 1))
    assert gelman_rubin(NOISE + [[0], [1]]) == pytest.approx(expected, rel=0.02)
    assert split_gelman_rubin(NOISE[:1] + np.linspace(0, 3, 50_000)) > 1.2


def test_a_smoothed_density():
    points, heights = smoothed_density(NOISE[0])
    np.testing.assert_allclose(heights, stats.norm.pdf(points), atol=0.015)
