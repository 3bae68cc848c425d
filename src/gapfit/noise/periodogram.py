"""Periodograms as one-sided densities, at `frequencies(n, fs)`."""

from functools import cached_property

import numpy as np

from gapfit.arrays import Complexes, Floats, Integers, Window
from gapfit.covariance.numerics.fourier import fast_length, plan, rfft

# In Gaussian gridding: the size of the grid over the taper's rms, and the points taken on each
# side of a frequency. Aliasing and truncation are then each e⁻³², about as small as rounding.
_NARROWING, _POINTS = np.sqrt(128), 16


def periodogram(x: Floats, fs: float) -> Floats:
    """The plain periodogram of a complete series."""
    transform = rfft(x)
    return (transform.real**2 + transform.imag**2) * (2 / (len(x) * fs))


class Periodograms:
    """Those of many series on one window, at a few Fourier bins."""

    def __init__(self, observed: Window, bins: Integers, fs: float) -> None:
        self._observed, self._bins, self._fs = observed, bins, fs
        self._transform = _Gridding(len(observed), bins)

    def plain(self, x: Floats) -> Floats:
        """Of a complete series."""
        return np.abs(self._transform(x)) ** 2 * (2 / (len(x) * self._fs))

    @cached_property
    def _doubled(self) -> Complexes:
        return _Gridding(len(self._observed), 2 * self._bins)(self._observed.astype(np.float64))

    def lomb_scargle(self, x: Floats) -> Floats:
        """Of the observed samples. On a regular grid the sums of its least-squares fits are
        transforms of the data and of the window."""
        count, doubled = np.count_nonzero(self._observed), self._doubled
        # Lomb's shift of the time origin makes the cosine and the sine orthogonal.
        data = self._transform(np.where(self._observed, x, 0.0)) * np.exp(-0.5j * np.angle(doubled))
        cosines, sines = count + np.abs(doubled), count - np.abs(doubled)
        both = sines > 1e-9 * count  # at 0 and at Nyquist there is no sine
        power = data.real**2 / cosines
        power += np.where(both, data.imag**2 / np.where(both, sines, 1.0), power)
        return power * (2 / self._fs)


class _Gridding:
    """The transform of `n` samples at some bins, with time counted from the middle one.

    It is interpolated from an FFT of a fast length (Dutt and Rokhlin 1993), since one of a length
    with large prime factors takes several times as long.
    """

    def __init__(self, n: int, bins: Integers) -> None:
        self._size = size = fast_length(2 * n)
        self._gain = np.exp(((np.arange(n) - n // 2) * (_NARROWING / size)) ** 2 / 2)
        points = (bins * size // n)[:, None] + np.arange(1 - _POINTS, _POINTS + 1)
        distances = (bins[:, None] * size - points * n) / (n * _NARROWING)
        turns = points * (n // 2) % size / size
        self._weights = np.exp(2j * np.pi * turns - 2 * (np.pi * distances) ** 2)
        self._weights *= np.sqrt(2 * np.pi) / _NARROWING
        self._mirrored = points % size > size // 2
        self._points = np.where(self._mirrored, -points, points) % size

    def __call__(self, x: Floats) -> Complexes:
        fft = plan(self._size)
        np.multiply(x, self._gain, out=fft.signal[: len(x)])
        fft.signal[len(x) :] = 0
        fft.forward()
        near = fft.transform[self._points]
        return (np.where(self._mirrored, near.conj(), near) * self._weights).sum(axis=1)
