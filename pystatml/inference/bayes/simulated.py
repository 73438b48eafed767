"""A likelihood that is simulated without bias, which a chain can use in place of the true one."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats


class Simulated(Likelihood):
    """The chain moves over the parameters and the simulator's random numbers together. The
    parameters then have exactly their true posterior (Andrieu and Roberts 2009): the noise of the
    simulator costs efficiency, and nothing else. Its gradient need only be a guide.
    """

    #: The random numbers.
    shifts: Floats

    @abstractmethod
    def shifted(self, shifts: Floats) -> Simulated: ...

    @abstractmethod
    def refreshed(self, b: Floats, random: np.random.Generator) -> tuple[Simulated, float]:
        """After a Metropolis step in the random numbers; with its value at b."""
