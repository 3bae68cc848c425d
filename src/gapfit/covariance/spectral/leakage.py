"""Spectral leakage: how gaps share power between frequencies.

Part of the information that a bin retains is really about other bins. In white noise the spectral
window, which is the periodogram of the mask, says exactly which. For other spectra we keep that
pattern, and scale its rows and columns to each bin's total (Sinkhorn and Knopp 1967).
"""

import numpy as np

from gapfit.arrays import Floats, Integers, Window
from gapfit.covariance.numerics.fourier import rough_plan, squared_modulus
from gapfit.covariance.spectral.bins import Bins
from gapfit.data.windows import observed_span


class Leakage:
    """The leakage of one window on an embedding of `size` samples."""

    def __init__(self, observed: Window, size: int, weights: Floats | None = None) -> None:
        """Samples of unequal `weights` leak as gaps do."""
        window = observed if weights is None else observed * (weights / weights[observed].max())
        self._window = window[observed_span(observed)]
        self._size, self._complete = size, bool(self._window.min() == 1)
        self._bins: Bins | None = None

    def sidelobes(self) -> Floats:
        """A sinusoid's periodogram at each distance in Fourier indices, relative to its peak."""
        power = self._periodogram(0.0)
        power /= power[0]
        return power

    def _periodogram(self, mean: float) -> Floats:
        fft = rough_plan(self._size)
        np.subtract(self._window, mean, out=fft.signal[: len(self._window)], casting="same_kind")
        fft.signal[len(self._window) :] = 0
        fft.forward()
        return squared_modulus(fft.transform)

    def exchange(self, bins: Bins, retained: Floats) -> Floats | None:
        """Return the information that each pair of bins shares, or None if nothing leaks."""
        if self._complete:
            return None
        if bins is not self._bins:
            self._bins, self._pattern = bins, self._pair_sums(bins)
        # The padding costs every bin the same share, and spreads nothing beyond its neighbours.
        lost_to_gaps = 1 - np.minimum(retained * (self._size / len(self._window)), 1)
        amounts = bins.counts * retained * np.maximum(lost_to_gaps, 1e-9)
        scales = np.sqrt(amounts / self._pattern.sum(axis=1))
        for _ in range(15):  # Sinkhorn's iteration for a symmetric matrix with these row sums
            scales = np.sqrt(scales * amounts / (self._pattern @ scales))
        scales *= np.minimum(1, amounts / (scales * (self._pattern @ scales)))
        return self._pattern * np.outer(scales, scales)

    def _pair_sums(self, bins: Bins) -> Floats:
        """The window's periodogram at k − l and k + l, summed over k and l in each two bins."""
        power, edges = self._periodogram(self._window.mean()), bins.edges
        half, mean = len(power) - 1, power.mean()
        for _ in range(2):
            np.cumsum(power, out=power)

        def twice_summed(index: Integers) -> Floats:
            """Up to each index. Past the half way, the periodogram is its own mirror image."""
            past = np.maximum(index - half, 0)
            mirror = index - 2 * past
            return (mirror > 0) * power[mirror - 1] + past * (power[half] - power[half - 2])

        corners = twice_summed(np.add.outer(edges, edges) - 1)
        corners -= twice_summed(np.abs(np.subtract.outer(edges, edges)))
        sums = np.diff(np.diff(corners, axis=0), axis=1)
        return np.maximum(sums, 1e-6 * mean * np.outer(bins.counts, bins.counts))
