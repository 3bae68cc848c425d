"""A spectrum that is known at a table of frequencies."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats
from gapfit.covariance.spectral.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class TabulatedSpectrum(Spectrum):
    """A PSD joined by power laws between rising frequencies.

    The first power law carries on below the table, and the last value above it.
    """

    frequencies: Floats
    values: Floats

    def __call__(self, f: ArrayLike) -> Floats:
        nodes, heights = np.log(self.frequencies), np.log(self.values)
        position = np.log(np.maximum(f, np.finfo(np.float64).tiny))
        height = np.interp(position, nodes, heights)
        if len(nodes) > 1 and heights[1] != heights[0]:
            slope = (heights[1] - heights[0]) / (nodes[1] - nodes[0])
            height = height + slope * np.minimum(position - nodes[0], 0)
        return np.exp(height)

    @property
    def smooth(self) -> bool:
        return bool(np.all(self.frequencies[1:] > 1.04 * self.frequencies[:-1]))


class GivenSpectrum(TabulatedSpectrum):
    """The table of a PSD that the user passed."""

    given = True

    @property
    def smooth(self) -> bool:
        return False
