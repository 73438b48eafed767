import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from pystatml.data.groups import Groups
from pystatml.models.conditional_logit import ConditionalLogit
from pystatml.models.logit_tree import LogitTree, Nesting
from pystatml.models.nested_logit import tree_levels

# Siblings are not neighbours, and the nests are not numbered in the order of their parents.
TREES = {
    "flat": [],
    "two levels": [[1, 0, 1, 2, 0, 1, 0]],
    "four levels": [[1, 0, 1, 1, 0, 1, 0], [0, 1, 0, 2, 1, 2, 1], [4, 1, 4, 0, 1, 2, 3]],
}
TERMS = 4


def unbalanced(nests, is_normalized, count=70):
    """Term k belongs to level k, or to the last, and is constant within that level's nests."""
    generator = np.random.default_rng(2)
    offered = [np.sort(generator.permutation(7)[: generator.integers(1, 8)]) for _ in range(count)]
    cases = Groups(np.cumsum([0, *map(len, offered)]))
    codes, nests = np.concatenate(offered), [np.array(level) for level in nests]
    levels = np.minimum(np.arange(TERMS), len(nests))
    draws = generator.normal(size=(TERMS, count, 7))
    nodes = [*nests, np.arange(7)]
    x = np.column_stack([draws[k, cases.index, nodes[levels[k]][codes]] for k in range(TERMS)])
    x[:, -1] *= codes == 3  # like a constant, it is zero in most nests
    chosen = cases.row_numbers == cases.spread(1 + generator.integers(cases.sizes))
    taus = generator.uniform(0.4, 1.4, sum(level.max() + 1 for level in nests))
    b = np.append(generator.normal(size=TERMS), taus)
    return x, chosen, cases, Nesting(nests, codes, is_normalized, levels), b


def by_recursion(x, b, rows, nesting, depth=0, tau=1.0):
    """The textbook's formulas: the inclusive value, and each row's log probability within."""
    nests, own = nesting.nests, nesting.term_levels == depth
    is_bottom = depth == len(nests)
    nodes = rows if is_bottom else nests[depth][nesting.alternatives[rows]]
    utilities, below = [], []
    for node in np.unique(nodes):
        members = rows[nodes == node]
        utility, logs = x[members[0], own] @ b[:TERMS][own], {members[0]: 0.0}
        if not is_bottom:
            own_tau = b[TERMS + sum(level.max() + 1 for level in nests[:depth]) + node]
            inclusive, logs = by_recursion(x, b, members, nesting, depth + 1, own_tau)
            utility += own_tau * inclusive
        utilities.append(utility / tau if nesting.is_normalized else utility)
        below.append(logs)
    inclusive = logsumexp(utilities)
    pairs = zip(utilities, below, strict=True)
    return inclusive, {row: log + u - inclusive for u, logs in pairs for row, log in logs.items()}


@pytest.mark.parametrize("is_normalized", [True, False])
@pytest.mark.parametrize("tree", TREES)
def test_against_the_textbook_and_differences(check_derivatives, tree, is_normalized):
    x, chosen, cases, nesting, b = unbalanced(TREES[tree], is_normalized)
    logs = {}
    for rows in np.split(np.arange(len(x)), cases.starts[1:]):
        logs |= by_recursion(x, b, rows, nesting)[1]
    expected = np.array([logs[row] for row in range(len(x))])
    model = LogitTree(x, chosen, cases, np.linspace(0.5, 2, cases.count), None, nesting)
    assert_allclose(model.contributions(b), expected[chosen], atol=1e-12)
    check_derivatives(model, b)

    depths = range(len(nesting.nests) + 1)
    indexes = np.column_stack([x @ (b[:TERMS] * (nesting.term_levels == d)) for d in depths])
    shares = [level.share for level in tree_levels(indexes, b[TERMS:], cases, nesting)]
    assert_allclose(np.prod(shares, axis=0), np.exp(expected), rtol=1e-11)


@pytest.mark.parametrize("scale", [1, 1000])
def test_without_nests_it_is_the_conditional_logit(scale):
    x, chosen, cases, _, b = unbalanced([], True)
    arguments = scale * x, chosen, cases, np.linspace(1, 3, cases.count), np.sin(x[:, 0])
    pairs = zip(
        LogitTree(*arguments).hessian(b), ConditionalLogit(*arguments).hessian(b), strict=True
    )
    for ours, plain in pairs:
        assert_allclose(ours, plain, rtol=1e-9, atol=1e-6)


def test_a_tau_of_zero_is_no_exception():
    x, chosen, cases, nesting, b = unbalanced(TREES["two levels"], True)
    b[TERMS] = 0
    assert not np.isfinite(LogitTree(x, chosen, cases, np.ones(70), None, nesting).value(b))


def test_thread_counts(check_threads):
    x, chosen, cases, nesting, b = unbalanced(TREES["four levels"], True)
    check_threads(LogitTree(x, chosen, cases, np.ones(70), None, nesting), b)
