import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp, ndtri, softmax
from scipy.stats import qmc

from pystatml.data.groups import Groups
from pystatml.errors import StataError
from pystatml.inference.maximize import maximize
from pystatml.models.mixed_logit import MixedLogit, Mixing, mean_probabilities

MIXINGS = [
    Mixing(2, 2),
    Mixing(0, 4, lognormal=2, draws=7, burn=0),
    Mixing(1, 3, lognormal=1, correlated=True, draws=96),
]


def unbalanced_choices():
    generator = np.random.default_rng(3)
    sets = Groups(np.append(0, np.cumsum([1, *generator.integers(1, 6, 39)])))
    chosen = sets.row_numbers == sets.spread(1 + generator.integers(sets.sizes))
    persons = Groups(sets.bounds[[0, 1, 2, 5, 30, 40]])
    return generator.normal(size=(len(chosen), 4)), chosen, sets, persons


def naive(b, x, chosen, sets, persons, mixing):
    """The log likelihoods, the mean probabilities and the conditional means."""
    size, random = x.shape[1], mixing.random
    factor = np.diag(b[size:])
    if mixing.correlated:
        factor = np.zeros((random, random))
        factor.T[np.triu_indices(random)] = b[size:]
    sequence = qmc.Halton(random, scramble=False).fast_forward(mixing.burn + 1)
    z = ndtri(sequence.random(persons.count * mixing.draws)).reshape(persons.count, -1, random)
    betas = b[:size] + np.pad(z @ factor.T, [(0, 0), (0, 0), (mixing.fixed, 0)])
    betas[..., size - mixing.lognormal :] = np.exp(betas[..., size - mixing.lognormal :])
    utilities = np.einsum("nk,nrk->nr", x, persons.spread(betas))
    logs = np.vstack([log_softmax(part, axis=0) for part in np.split(utilities, sets.starts[1:])])
    by_draw = persons.sum(logs * chosen[:, None])
    means = np.einsum("ir,irk->ik", softmax(by_draw, axis=1), betas)
    return logsumexp(by_draw, axis=1) - np.log(mixing.draws), np.exp(logs).mean(axis=1), means


@pytest.mark.parametrize("mixing", MIXINGS)
@pytest.mark.parametrize("scale", [1, 30, 2000])
def test_against_the_naive_formulas(mixing, scale):
    x, chosen, sets, persons = unbalanced_choices()
    x *= scale
    b = np.random.default_rng(4).normal(0, 0.5, len(mixing.places))
    values, probabilities, means = naive(b, x, chosen, sets, persons, mixing)
    model = MixedLogit(x, chosen, sets, persons, mixing)
    assert_allclose(model.contributions(b), values, rtol=1e-12, atol=1e-13)
    assert_allclose(mean_probabilities(b, x, sets, persons, mixing), probabilities, 1e-9, 1e-300)
    assert_allclose(model.conditional_means(b), means, rtol=1e-9)


@pytest.mark.parametrize("mixing", MIXINGS)
@pytest.mark.parametrize("scale", [1, 40])
def test_derivatives(check_derivatives, mixing, scale):
    x, *choices = unbalanced_choices()
    model = MixedLogit(scale * x, *choices, mixing, np.array([1, 2, 0.5, 3, 1]))
    check_derivatives(model, np.random.default_rng(4).normal(0, 0.5, len(mixing.places)))


def test_thread_counts(check_threads):
    mixing = Mixing(2, 2, draws=20000)
    check_threads(MixedLogit(*unbalanced_choices(), mixing), np.linspace(-1, 1, 6))


def test_an_overflow_is_no_exception():
    model = MixedLogit(*unbalanced_choices(), Mixing(3, 1, lognormal=1))
    assert not np.isfinite(model.hessian(np.full(5, 1e4))[0])


def test_the_covariance_takes_the_factor_by_columns():
    factor = np.array([[1, 0, 0], [2, 4, 0], [3, 5, 6]])
    covariance = Mixing(1, 3, correlated=True).covariance(np.array([9, 9, 9, 9, 1, 2, 3, 4, 5, 6]))
    assert_allclose(covariance, factor @ factor.T)


@pytest.mark.parametrize("options", [{"lognormal": 3}, {"draws": 0}, {"burn": -1}, {"draws": 1e15}])
def test_bad_options_are_refused(options):
    with pytest.raises(StataError):
        Mixing(1, 2, **options)


def test_bad_groups_are_refused():
    x, sets, mixing = np.eye(4), Groups(np.array([0, 2, 4])), Mixing(2, 2)
    with pytest.raises(StataError, match="exactly one chosen"):
        MixedLogit(x, np.array([1, 1, 0, 1]) == 1, sets, sets, mixing)
    with pytest.raises(StataError, match="nested"):
        MixedLogit(x, np.array([1, 0, 0, 1]) == 1, sets, Groups(np.array([0, 3, 4])), mixing)


def choices_of(frame, variables, chosen, group, person):
    frame = frame.astype(float).sort_values([person, group])
    groups = (Groups.of_runs([frame[name].to_numpy()]) for name in (group, person))
    return frame[variables].to_numpy(), frame[chosen].to_numpy() == 1, *groups


def test_the_electricity_example(reference_data):
    frame = pd.read_stata(reference_data / "traindata.dta")
    choices, mixing = choices_of(frame, frame.columns[1:7], "y", "gid", "pid"), Mixing(1, 5)
    logit = maximize(MixedLogit(*choices, Mixing(6, 0, draws=1)), np.zeros(6)).last
    fit = maximize(MixedLogit(*choices, mixing), mixing.start(logit.point)).last
    assert fit.value == pytest.approx(-1137.7962, abs=5e-5)


def test_a_published_log(reference_data):
    frame = pd.read_csv(reference_data / "kenya_dce.csv")
    choices = choices_of(frame, frame.columns[4:], "choice", "ncs", "respondent_id")
    start = np.array([0.0004, -0.9, -0.1, -1.3, -1.6, 0.1, 1.7, -0.7, 1.8, 1.2, 0.8])
    fit = maximize(MixedLogit(*choices, Mixing(1, 5, draws=200)), start).last
    errors = np.sqrt(np.diag(np.linalg.inv(-fit.hessian)))
    assert fit.value == pytest.approx(-5451.6386, abs=5e-5)
    assert_allclose(fit.point[[1, 6, 7]], [-0.864094, 1.758205, -0.6860459], rtol=1e-6)
    assert_allclose(errors[[1, 6, 7]], [0.0878267, 0.0939851, 0.062582], rtol=1e-6)
