from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import log_softmax, logsumexp

from pystatml.data.groups import Groups
from pystatml.models.mixed_logit import MixedLogit, Mixing
from pystatml.models.random_tastes import Family, TasteMetric, Tastes
from pystatml.numerics.ghk import PointSet

FAMILIES = [
    Family("correlated", [4, 1]), Family("lnormal", [0]), Family("tnormal", [2]),
    Family("uniform", [5]), Family("triangle", [6]),
]  # fmt: skip
SHAPES = [
    *[stats.norm] * 3,
    stats.truncnorm(-1.96, 1.96),
    stats.uniform(-1, 2),
    stats.triang(0.5, -1, 2),
]
PERSONS, POINTS = 4, 5
UNIFORMS = np.random.default_rng(1).uniform(size=(PERSONS, 6, POINTS))


def choices(terms):
    generator = np.random.default_rng(3)
    sets = Groups(np.cumsum([0, *generator.integers(2, 5, 9)]))
    chosen = sets.row_numbers == sets.spread(1 + generator.integers(sets.sizes))
    x = generator.normal(size=(len(chosen), terms))
    return x, chosen, sets, Groups(sets.bounds[[0, 1, 4, 6, 9]])


def naive(betas, x, chosen, sets, persons):
    """`betas` (persons x draws x terms)."""
    utilities = np.einsum("nk,nrk->nr", x, persons.spread(betas))
    logs = np.vstack([log_softmax(part, axis=0) for part in np.split(utilities, sets.starts[1:])])
    return logsumexp(persons.sum(logs * chosen[:, None]), axis=1) - np.log(betas.shape[1])


def sequence(dimensions, burn):
    halton = stats.qmc.Halton(dimensions, scramble=False).fast_forward(burn + 1)
    return halton.random(PERSONS * POINTS).reshape(PERSONS, POINTS, dimensions).mT


@pytest.mark.parametrize(
    ("points", "is_reflected", "signs"),
    [
        (PointSet("hammersley", POINTS, 11), False, [[1] * 6]),
        (PointSet("halton", POINTS, 3, antithetics=True), False, [[1] * 6, [-1] * 6]),
        (PointSet("given", POINTS, given=UNIFORMS), True, list(product([1, -1], repeat=6))),
    ],
)
def test_every_distribution_and_sequence(check_derivatives, points, is_reflected, signs):
    midpoints = np.broadcast_to((np.arange(POINTS) + 0.5) / POINTS, (PERSONS, 1, POINTS))
    uniforms = {
        "hammersley": np.hstack([midpoints, sequence(5, 11)]), "halton": sequence(6, 3),
        "given": UNIFORMS,
    }[points.method]  # fmt: skip
    z = np.stack([shape.ppf(uniforms[:, k]) for k, shape in enumerate(SHAPES)], axis=-1)
    z = np.hstack([z * each for each in np.array(signs)])
    b = np.random.default_rng(4).normal(0, 0.6, 15)
    factor = np.diag(b[[7, 8, 10, 11, 12, 13]])
    factor[1, 0] = b[9]
    betas = np.tile(np.append(b[:7], b[14]), (*z.shape[:2], 1))
    betas[..., [4, 1, 0, 2, 5, 6]] += z @ factor.T
    betas[..., 0] = np.exp(betas[..., 0])
    tastes = Tastes(8, 7, FAMILIES, points, is_reflected)
    model = MixedLogit(*choices(8), tastes, np.array([1, 2, 0.5, 3]))
    assert_allclose(model.contributions(b), naive(betas, *choices(8)), rtol=1e-12)
    check_derivatives(model, b)


@pytest.mark.parametrize("correlated", [False, True])
def test_the_space_of_willingness_to_pay(check_derivatives, correlated):
    mixing = Mixing(1, 3, 2, correlated, POINTS, 15, is_wtp=True)
    b = np.random.default_rng(4).normal(0, 0.5, len(mixing.places))
    loadings = mixing.loadings(b)
    betas = loadings[:, 0] + stats.norm.ppf(sequence(3, 15)).mT @ loadings[:, 1:].T
    betas[..., 2:] = np.exp(betas[..., 2:])
    betas[..., :3] *= betas[..., 3:]
    model = MixedLogit(*choices(4), mixing, np.array([1, 2, 0.5, 3]))
    assert_allclose(model.contributions(b), naive(betas, *choices(4)), rtol=1e-12)
    check_derivatives(model, b)


@pytest.mark.parametrize(
    ("form", "reported"),
    [("correlation", [2, 5, 0.6]), ("covariance", [4, 25, 6]), ("cholesky", [2, 4, 3])],
)
def test_the_metrics_of_correlated_tastes(form, reported):
    metric = TasteMetric(Tastes(2, 2, [Family("correlated", [0, 1])], PointSet("halton", 1)), form)
    assert_allclose(metric.reported(np.array([7.0, 8, -2, 4, -3])), [7, 8, *reported])
    assert_allclose(metric.working(np.array([7.0, 8, *reported])), [7, 8, 2, 4, 3])
