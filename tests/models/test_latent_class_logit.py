import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from pystatml.data.groups import Groups
from pystatml.inference.constraints import Constraints
from pystatml.models import class_logits
from pystatml.models.conditional_logit import ConditionalLogit
from pystatml.models.latent_class_logit import LatentClassLogit
from pystatml.models.latent_class_search import ClassSearch, Stopping

PERSONS, CLASSES = 60, 3


@pytest.fixture
def choices():
    """Two terms differ between the classes and the third is common; one trait shifts the shares."""
    generator = np.random.default_rng(8)
    counts = generator.integers(3, 9, PERSONS)
    sets = Groups(np.cumsum([0, *generator.integers(2, 6, counts.sum())]))
    persons = Groups(sets.bounds[np.cumsum([0, *counts])])
    x = generator.normal(size=(sets.bounds[-1], 3))
    tastes = np.array([[2, 0, 1], [-1, 1, 1], [0, -2, 1]])[generator.integers(0, 3, PERSONS)]
    utility = np.sum(x * persons.spread(tastes), axis=1) + generator.gumbel(size=len(x))
    chosen = utility == sets.spread(np.maximum.reduceat(utility, sets.starts))
    traits = np.column_stack([generator.normal(size=PERSONS), np.ones(PERSONS)])
    return x, chosen, sets, persons, traits


def test_against_the_definition_and_differences(check_derivatives, choices):
    x, chosen, sets, persons, traits = choices
    model = LatentClassLogit(*choices, CLASSES, 1, np.linspace(1, 2, PERSONS))
    b = np.random.default_rng(1).normal(size=11)
    odds = np.exp(x[:, :2] @ b[:6].reshape(3, 2).T + x[:, [2]] * b[6])
    given_class = np.exp(persons.sum(np.log(odds / sets.spread(sets.sum(odds))) * chosen[:, None]))
    joint = given_class * softmax(traits @ np.append(b[7:], [0, 0]).reshape(3, 2).T, axis=1)
    assert_allclose(model.contributions(b), np.log(joint.sum(axis=1)), rtol=1e-12)
    assert_allclose(model.posterior(b), joint.T / joint.sum(axis=1), rtol=1e-10)
    check_derivatives(model, b)


@pytest.mark.parametrize("is_constrained", [False, True])
def test_the_search_climbs_to_a_maximum(choices, is_constrained):
    model = LatentClassLogit(*choices, CLASSES, 1, np.ones(PERSONS))
    constraints = Constraints(np.eye(11)[[1]], np.array([0.25])) if is_constrained else None
    search = ClassSearch(model, constraints)
    point, values, converged = search.climb(search.start(np.arange(PERSONS) % 3), Stopping(200, 0))
    assert converged and np.all(np.diff(values) > -1e-10)
    assert (point[1] == 0.25) == is_constrained
    free = constraints.free if constraints else range(11)
    _, gradient, hessian = model.hessian(point)
    assert np.abs(gradient[free]).max() < 1e-6
    assert np.linalg.eigvalsh(hessian[np.ix_(free, free)]).max() < 0


def test_blocks_of_persons_and_sets_of_one_alternative(monkeypatch, choices):
    x, chosen, sets, persons, _ = choices
    # The first sets keep only their chosen rows, and fill a tile that has no slots. The
    # odds of some others overflow.
    kept = chosen | (sets.index >= 40)
    sets, persons = (Groups.of_runs([groups.index[kept]]) for groups in (sets, persons))
    x, chosen, b, weights = x[kept], chosen[kept], np.array([200.0, -1, 2]), np.arange(1.0, 61)
    monkeypatch.setattr(class_logits, "_BLOCK_NUMBERS", 1)
    found = class_logits.OneClass(x, chosen, sets, persons, weights).hessian(b)
    plain = ConditionalLogit(x, chosen, sets, persons.spread(weights)[sets.starts]).hessian(b)
    for ours, theirs in zip(found, plain, strict=True):
        # A small element is a difference of large sums, and has their rounding error.
        assert_allclose(ours, theirs, rtol=0, atol=1e-12 * np.abs(theirs).max())
