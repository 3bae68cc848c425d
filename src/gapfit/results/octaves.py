"""The power of whitened residuals in each octave, beside what is due there.

A test on the first lags would miss the lowest octaves, on which trends and slow signals rest.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.fft import rfft

from gapfit.arrays import Floats, Window
from gapfit.covariance.numerics.fourier import fast_length
from gapfit.covariance.whitening import precision
from gapfit.data.limits import is_long

LOWEST_BAND_BINS = 8  # the regression takes power from the first few bins
FILTER_TOLERANCE = 1.1
POWER_RATIO_THAT_MATTERS = 1.5
ROUGH_RATIO_THAT_MATTERS = 3.0  # where the filter falls short, and its output is known only roughly


class Departures(NamedTuple):
    """A value for each octave."""

    ratios: Floats  # of the power to its due
    p_values: Floats  # times the number of octaves, so they may exceed 1
    matter: Window


def transform_size(n: int) -> int:
    """A length with large factors would take many times the memory."""
    return fast_length(n) if is_long(n) else n


class Octaves:
    """`expected` is what the filter leaves at each frequency. Values are clipped at `limit`."""

    def __init__(self, whitened: Floats, limit: float, expected: NDArray | None) -> None:
        self._observed, self.size = ~np.isnan(whitened), transform_size(len(whitened))
        edges = [self.size // 2 + 1]
        while edges[0] // 2 > LOWEST_BAND_BINS or len(edges) == 1:
            edges.insert(0, edges[0] // 2)
        self.edges = np.array([1, *edges])
        self._widths, self._power = np.diff(self.edges), self._power_of(whitened, limit)
        expected = np.ones(edges[-1]) if expected is None else expected
        level, squares = self._means(expected), self._means(expected, exponent=2)
        self.rough = np.abs(np.log(level)) > np.log(FILTER_TOLERANCE)
        self._level = np.where(self.rough, level, 1.0)
        # Gaps tie neighbouring bins together, leaving only the observed share of them independent.
        self._counts = self._widths * (self._observed.sum() / self.size)
        self._counts *= np.where(self.rough, level**2 / squares, 1.0)

    def against_model(self) -> Departures:
        due, counts = self._level, self._counts
        if is_long(len(self._observed)) and not self._observed.all():
            # There may be no room to simulate. At most, gaps refill a dip to the level of the rest.
            due = np.clip(self._relative(self._power), due, np.maximum(due, 1))
        ratios = self._relative(self._power / due)
        found = counts * ratios
        return self._departures(
            ratios, special.gammainc(counts, found), special.gammaincc(counts, found)
        )

    def against(self, simulated: Floats) -> Departures:
        """Against rows of noise that has been through the same gaps and filter."""
        due = np.mean([self._power_of(row, np.inf) for row in simulated], axis=0)
        ratios = self._relative(self._power / due)
        dof = 2 * self._counts, 2 * self._counts * len(simulated)
        return self._departures(ratios, special.fdtr(*dof, ratios), special.fdtrc(*dof, ratios))

    def _departures(self, ratios: Floats, below: Floats, above: Floats) -> Departures:
        below[0] = 1.0  # a deficit in the lowest band is the regression's doing
        below[self.rough] = 1.0  # or that of gaps, across which the filter's gain is another
        sizes = np.maximum(ratios, 1 / np.maximum(ratios, 1e-300))
        least = np.where(self.rough, ROUGH_RATIO_THAT_MATTERS, POWER_RATIO_THAT_MATTERS)
        return Departures(ratios, 2 * len(ratios) * np.minimum(below, above), sizes > least)

    def _power_of(self, whitened: Floats, limit: float) -> Floats:
        clipped = np.zeros(self.size, precision(n := len(whitened)))
        np.clip(whitened, -limit, limit, out=clipped[:n], where=self._observed)
        return self._means(np.abs(rfft(clipped)), exponent=2)  # SciPy keeps no buffers afterwards

    def _means(self, values: NDArray, exponent: int = 1) -> Floats:
        bands = (values[low:high] for low, high in pairwise(self.edges))
        return np.array([np.power(band, exponent, dtype=np.float64).mean() for band in bands])

    def _relative(self, values: Floats) -> Floats:
        return values / np.average(values, weights=self._widths)
