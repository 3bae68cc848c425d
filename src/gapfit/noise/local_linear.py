"""The paper's spectrum smoother: a local-linear fit of log S by Whittle's likelihood (Eq. 25).

The method is that of Fan and Kreutzberger (1998).
"""

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.spectral.bins import Bins, graded
from gapfit.covariance.spectral.tabulated import TabulatedSpectrum

_WIDEST = 0.3  # the default half-width over the frequency, where Fourier bins are few
_INDEX, _BIAS_SHARE = 4.0, 0.25  # in f^±4 noise, the bias may be this share of the scatter
_LEAST_BANDWIDTH = 6.0  # in Fourier bins of the record
_BINS_A_BANDWIDTH = 25
_STEEPEST_RISE = 3.0  # of log S over a half-width; unchecked, EM can drive the low end to zero


def _default_bandwidths(cycles: Floats) -> Floats:
    """The half-width b over the frequency, on a logarithmic grid of k cycles a record.

    A line in f misses the curve of log f^α by α b² / 10, however long the record, while log S
    scatters by √(0.6 / (b k)). So b must fall as k^(−1/5) for the bias to stay below the scatter.
    """
    balanced = (60 * (_BIAS_SHARE / _INDEX) ** 2 / cycles) ** 0.2
    meeting = (cycles[1] / cycles[0] - 1) / 2  # narrower kernels would leave Fourier bins unread
    return np.minimum(np.maximum(balanced, meeting), _WIDEST)


class LocalLinearSmoother:
    """Smooths periodograms of `n` samples on an embedding of `size`, given as means over `bins`.

    The grid has `grid_size` logarithmic points. At each, the Epanechnikov kernel has the half-width
    `bandwidth` times the frequency; by default, that of `_default_bandwidths`.
    """

    def __init__(
        self, n: int, size: int, fs: float, *, grid_size: int, bandwidth: float | None
    ) -> None:
        grid = np.geomspace(1, size / 2, grid_size)
        relative = bandwidth or _default_bandwidths(grid * (n / size))
        ratio = np.min(relative) / _BINS_A_BANDWIDTH
        self.bins = Bins(graded(1, size // 2, least=1, ratio=ratio, most=np.inf))
        self._frequencies = grid * (fs / size)
        widths = np.maximum(relative * grid, _LEAST_BANDWIDTH * size / n)
        # Only the bins under each kernel are kept, in rows of one length.
        first = np.searchsorted(self.bins.centres, grid - widths)
        last = np.searchsorted(self.bins.centres, grid + widths)
        index = first[:, None] + np.arange((last - first).max())
        self._index = np.minimum(index, last[:, None] - 1)
        self._offsets = (self.bins.centres[self._index] - grid[:, None]) / widths[:, None]
        weights = (1 - self._offsets**2) * self.bins.counts[self._index] * (index < last[:, None])
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def average(self, binned: Floats) -> Floats:
        """The kernel's plain mean, at the frequencies of the spectrum that a call returns."""
        means = (self._weights * binned[self._index]).sum(axis=1)
        return np.append(means[0], means)

    def __call__(self, binned: Floats) -> TabulatedSpectrum:
        weighted = self._weights * np.maximum(binned, binned.max() * 1e-40)[self._index]
        centre = (self._weights * self._offsets).sum(axis=1, keepdims=True)
        x = self._offsets - centre
        # The intercept has a closed form. The slope then solves a monotonic equation, by Newton.
        slope = np.zeros_like(centre)
        for _ in range(100):
            tilted = weighted * np.exp(-slope * x)
            level = tilted.sum(axis=1, keepdims=True)
            mean = (tilted * x).sum(axis=1, keepdims=True) / level
            spread = (tilted * (x - mean) ** 2).sum(axis=1, keepdims=True) / level
            step = mean / np.maximum(spread, np.abs(mean) / 2 + 1e-12)
            step = np.minimum(step, _STEEPEST_RISE - slope)
            if np.abs(step).max() < 1e-6:
                break
            slope += step * np.where(np.abs(step) > 1, 0.5, 1.0)
        values = (level * np.exp(-slope * centre))[:, 0]
        # Below the first frequency the record says nothing, so the estimate is held level.
        frequencies = np.append(self._frequencies[0] / 2, self._frequencies)
        return TabulatedSpectrum(frequencies, np.append(values[0], values))
