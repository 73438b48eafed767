import numpy as np

from pystatml.inference.bayes.chains import Target
from pystatml.inference.bayes.posterior import Mode
from pystatml.inference.bayes.secants import corrected, is_misjudged

CENTRE, COVARIANCE = np.array([1.0, -2.0]), np.array([[4.0, 1.5], [1.5, 1.0]])


class Normal:
    def evaluate(self, points):
        gaps = points - CENTRE
        values = -np.sum(gaps @ np.linalg.inv(COVARIANCE) * gaps, axis=1) / 2
        return values, values

    def value(self, point):
        return self.evaluate(point[None])[0][0]


def test_a_mode_that_is_far_off_and_too_narrow_is_corrected():
    target = Target(Normal(), Mode(np.zeros(2), np.eye(2) / 20, np.zeros(2)))
    assert is_misjudged(target)
    # The rounds stop once the mode is close enough for a first proposal.
    mode = corrected(target).mode
    np.testing.assert_allclose(mode.point, CENTRE, atol=0.25)
    ratios = np.linalg.eigvalsh(mode.root.T @ np.linalg.inv(COVARIANCE) @ mode.root)
    assert ratios.min() > 0.4 and ratios.max() < 2.5  # the first were below 0.01


def test_a_true_mode_is_left_alone():
    target = Target(Normal(), Mode(CENTRE, np.linalg.cholesky(COVARIANCE), np.zeros(2)))
    assert corrected(target) is target
