"""Each rule is held against differences of the interpreter's own function."""

import numpy as np
import pytest

from pystatml.autodiff.elementwise import formula
from pystatml.autodiff.graph import CannotFollow, Graph, Node
from pystatml.autodiff.parameters import Point, Source
from pystatml.autodiff.record import Values
from pystatml.autodiff.rules import DEFINITIONS, RULES, STEPWISE
from pystatml.runtime.functions import find_function
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.trees import Symbol, walk

ROWS = 12
RANGES = {
    "x": (0.15, 0.9), "y": (0.3, 2), "w": (1, 2), "p": (0.1, 0.9), "r": (-0.8, 0.8),
    "s": (0.5, 2), "a": (1.5, 4), "b": (0.8, 3), "g": (-1, 0), "m": (0.7, 5), "n": (3, 9),
}  # fmt: skip
SPECIAL = {
    "acosh(x)": {"x": (1.2, 4)},
    "abs(x)": {"x": (-2, 2)},
    "mod(x, y)": {"x": (-9, 9)},
    "normal(x)": {"x": (-6, 3)},
    "lnnormal(x)": {"x": (-60, 3)},
    "t(n, x)": {"x": (-3, 3)},
    "binormal(x, y, r)": {"x": (-2, 2), "y": (-2, 2)},
    "clip(x, a, b)": {"x": (0, 8), "a": (2, 3), "b": (5, 6)},
}
# Nothing of Stata's computes the one, and the other rounds by more than a difference can bear.
WITHOUT_DIFFERENCES = {"known(x)", "float(x)"}


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def arguments_for(heading):
    names = [node.name for node in walk(parse_expression(heading)) if isinstance(node, Symbol)]
    generator, ranges = np.random.default_rng(5), RANGES | SPECIAL.get(heading, {})
    whole = {"k": generator.integers(1, 4, ROWS) * 1.0, "c": np.resize([0, 2, np.nan], ROWS)}
    if heading.startswith("binomial"):
        whole["n"] = generator.integers(4, 9, ROWS) * 1.0
    values = {name: generator.uniform(*ranges[name], ROWS) for name in names if name not in whole}
    return values, {name: whole[name] for name in names if name in whole}


def interpreted(stata, heading, values):
    stata.load(**values)
    stata.run(f"generate double result = {heading}")
    return stata.column("result")


def built(heading, values, fixed):
    graph, sources = Graph(), {}
    for name, column in values.items():
        sources[name] = Node(graph, Source(lambda point, column=column: column, {0: 1.0}, ROWS))
        sources[name].is_smooth = True
    return formula(graph, heading, **sources, **fixed), sources


def slope(node, source, computed):
    """By the plain chain rule, apart from the sweeps."""
    if node is source:
        return 1.0
    return sum(computed[partial] * slope(each, source, computed) for each, partial in node.partials)


def differenced(function, values, name):
    near, far = (
        function(values | {name: values[name] + step})
        - function(values | {name: values[name] - step})
        for step in (1e-4, 2e-4)
    )
    return (8 * near - far) / 12e-4


@pytest.mark.parametrize("heading", sorted({*RULES, *DEFINITIONS} - WITHOUT_DIFFERENCES))
def test_values_and_derivatives(stata, heading):
    values, fixed = arguments_for(heading)
    node, sources = built(heading, values, fixed)
    computed = Values(Point(np.zeros(0), 2))
    np.testing.assert_allclose(computed[node], interpreted(stata, heading, values | fixed), 1e-12)
    for name, source in sources.items():
        expected = differenced(lambda at: interpreted(stata, heading, at | fixed), values, name)
        np.testing.assert_allclose(slope(node, source, computed), expected, 1e-8, 1e-9)


@pytest.mark.parametrize("heading", sorted(set(RULES) - WITHOUT_DIFFERENCES))
def test_each_formula_has_derivatives_of_its_own(heading):
    values, fixed = arguments_for(heading)
    node, sources = built(heading, values, fixed)
    computed = Values(Point(np.zeros(0), 2))
    for place, (_, partial) in enumerate(node.partials):

        def partial_at(at, place=place):
            return Values(computed.point)[built(heading, at, fixed)[0].partials[place][1]]

        for name, source in sources.items():
            expected = differenced(partial_at, values, name)
            np.testing.assert_allclose(slope(partial, source, computed), expected, 1e-6, 1e-7)


def test_a_function_has_its_rule_under_its_old_names():
    node, sources = built("log(normprob(x))", {"x": np.zeros(ROWS)}, {})
    found = slope(node, sources["x"], Values(Point(np.zeros(0), 1)))
    np.testing.assert_allclose(found, np.sqrt(2 / np.pi))


def test_stepwise_functions_exist_and_have_no_slope():
    for name in STEPWISE - {"isknown"}:
        count = sum(len(item) == 1 for item in find_function(name).signature.split())
        node, _ = built(f"{name}({', '.join('x' * count)})", {"x": np.ones(ROWS)}, {})
        assert not node.is_smooth


def test_a_function_without_a_rule_is_named():
    with pytest.raises(CannotFollow, match=r"derivative of nchi2\(\)"):
        built("nchi2(2, 1, x)", {"x": np.ones(ROWS)}, {})
