"""A user's PSD: a table of all that a circle reads of it, and what a short circle misses."""

import numpy as np

from gapfit.arrays import PSD, Complexes
from gapfit.covariance.circulant.circle import (
    BELOW_BAND,
    DIVERGENT_INDEX,
    INDEX_BASELINE,
    Circle,
    Reach,
    centred_ramp,
)
from gapfit.fourier import frequencies, irfft, rfft
from gapfit.noise.spectrum import evaluate, spectral_index
from gapfit.noise.tabulated import GivenSpectrum

_DENSER = 16  # the table has further frequencies up to this many times the circle's lowest


def tabulate(psd: PSD, n: int, fs: float) -> GivenSpectrum:
    """The PSD at every frequency that a fit of `n` samples reads."""
    f = frequencies(Reach.FINE.size(n), fs)[1:]
    below = f[0] * BELOW_BAND
    first = np.union1d(f[:_DENSER], f[0] * np.append(INDEX_BASELINE, np.geomspace(1, _DENSER, 41)))
    first = first[(np.diff(first, prepend=0) > 1e-6 * f[0]) & (first <= fs / 2 * (1 + 1e-12))]
    f = np.append(first, f[_DENSER:])
    values = evaluate(psd, f)
    with np.errstate(all="ignore"):
        low = np.broadcast_to(psd(below), below.shape)
    usable = np.isfinite(low) & (low > 0)
    return GivenSpectrum(np.append(below[usable], f), np.append(low[usable], values))


def diverges(spectrum: GivenSpectrum) -> bool:
    """Whether a table from `tabulate` has infinite power towards f = 0."""
    return spectral_index(spectrum, spectrum.frequencies[0]) > DIVERGENT_INDEX


def pad_errors(response: Complexes, short: Circle, fine: Circle, n: int) -> tuple[float, float]:
    """How a GLS estimate from a short circle fares in the noise of a fine one, over `n` samples.

    Its weights are w = Q r, for the filled `response` r, and the two covariances differ by E.
    Returns |wᵀ E w|, by which its variance is misstated; and a bound on (E w)ᵀ Σ⁻¹ (E w), by which
    that exceeds the least one. Any series that continues E w past the record gives such a bound.
    """
    # Half of the pad goes with each end. What the fill left of w there is small, but to drop it
    # would add a broad spectrum, which the noise's range amplifies.
    size, before = short.size, (short.size - n) // 2
    weights = np.roll(irfft(response / short.eigenvalues, size), before)
    change = irfft(rfft(weights, fine.size) * fine.eigenvalues, fine.size)[:size]
    change -= np.roll(irfft(response, size), before)
    ramp = centred_ramp(size)
    change += (fine.slope_variance - short.slope_variance) * (ramp @ weights) * ramp
    rise = np.sin(np.linspace(0, np.pi / 2, before)) ** 2
    change[:before] *= rise
    change[-before:] *= rise[::-1]
    transform = rfft(change, fine.size)
    return abs(float(weights @ change)), fine.inner(transform, transform)
