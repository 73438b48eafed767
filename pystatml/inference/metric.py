"""The link between the parameters that are maximized over and those that e(b) reports."""

from __future__ import annotations

from abc import ABC, abstractmethod

from pystatml.inference.constraints import Constraints
from pystatml.inference.differences.central import jacobian
from pystatml.numerics.arrays import Floats


class Metric(ABC):
    """A one-to-one map of whole parameter vectors, such as log standard deviations to variances.

    from() and constraints() are given in the reported metric; the variance is carried there by
    the delta method.
    """

    @abstractmethod
    def reported(self, working: Floats) -> Floats: ...

    @abstractmethod
    def working(self, reported: Floats) -> Floats:
        """The inverse map; NaN where the reported values are not admissible."""

    def keeps(self, constraints: Constraints) -> bool:
        """Whether they are known to say the same of the working parameters as of the reported."""
        return False

    def jacobian(self, working: Floats) -> Floats:
        """The derivatives of the reported parameters (rows) by the working ones (columns)."""
        return jacobian(self.reported, working)
