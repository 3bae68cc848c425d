"""How gaps share power between frequencies.

Of the information that a bin keeps, a part is really about other bins. In white noise the window's
periodogram says exactly which. For other spectra we keep its pattern, and scale it to the amounts.
"""

import numpy as np

from gapfit.arrays import Floats, Window
from gapfit.fourier import rfft
from gapfit.noise.bins import Bins
from gapfit.record.windows import observed_span


class Leakage:
    """The leakage of one window on a circle of `size` samples."""

    def __init__(self, observed: Window, size: int, weights: Floats | None = None) -> None:
        """Samples of unequal `weights` leak as gaps do."""
        window = observed if weights is None else observed * (weights / weights[observed].max())
        self._window = window[observed_span(observed)]
        self._size = size
        self._bins: Bins | None = None

    def sidelobes(self) -> Floats:
        """A sinusoid's periodogram at each distance in Fourier indices, relative to its peak."""
        power = np.abs(rfft(self._window.astype(np.float64), self._size)) ** 2
        return power / power[0]

    def exchange(self, bins: Bins, keep: Floats) -> Floats | None:
        """The information that each pair of bins holds in common, given what each keeps."""
        if np.all(self._window == 1):
            return None
        if bins is not self._bins:
            self._bins, self._pattern = bins, self._pair_sums(bins)
        # The pad costs every bin the same share, and spreads nothing beyond its neighbours.
        lost_to_gaps = 1 - np.minimum(keep * (self._size / len(self._window)), 1)
        amounts = bins.counts * keep * np.maximum(lost_to_gaps, 1e-9)
        scales = np.sqrt(amounts / self._pattern.sum(axis=1))
        for _ in range(15):  # Sinkhorn's iteration for a symmetric matrix with these row sums
            scales = np.sqrt(scales * amounts / (self._pattern @ scales))
        scales *= np.minimum(1, amounts / (scales * (self._pattern @ scales)))
        return self._pattern * np.outer(scales, scales)

    def _pair_sums(self, bins: Bins) -> Floats:
        """The window's periodogram at k − l and k + l, summed over k and l in each two bins."""
        transform = rfft(self._window - self._window.mean(), self._size)
        power = transform.real**2 + transform.imag**2
        power = np.append(power, power[-2::-1])
        twice_summed = np.append(0.0, np.cumsum(np.cumsum(power)))
        edges = bins.edges
        corners = twice_summed[np.add.outer(edges, edges) - 1]
        corners -= twice_summed[np.abs(np.subtract.outer(edges, edges))]
        sums = np.diff(np.diff(corners, axis=0), axis=1)
        return np.maximum(sums, 1e-6 * power.mean() * np.outer(bins.counts, bins.counts))
