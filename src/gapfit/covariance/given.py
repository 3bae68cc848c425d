"""A user's PSD: a table of all that an embedding reads of it."""

import numpy as np

from gapfit.arrays import PSD
from gapfit.covariance.numerics.fourier import frequencies
from gapfit.covariance.spectral.embedding import (
    BELOW_BAND,
    DIVERGENT_INDEX,
    INDEX_BASELINE,
    STEEPEST_INDEX,
)
from gapfit.covariance.spectral.spectrum import evaluate, spectral_index
from gapfit.covariance.spectral.tabulated import GivenSpectrum
from gapfit.covariance.values import Resolution

_DENSER = 16  # the table has further frequencies up to this many times the embedding's lowest


def tabulate(psd: PSD, n: int, fs: float) -> GivenSpectrum:
    """The PSD at every frequency that a fit of `n` samples reads."""
    f = frequencies(Resolution.FINE.embedding_length(n), fs)[1:]
    below = f[0] * BELOW_BAND
    first = np.union1d(f[:_DENSER], f[0] * np.append(INDEX_BASELINE, np.geomspace(1, _DENSER, 41)))
    first = first[(np.diff(first, prepend=0) > 1e-6 * f[0]) & (first <= fs / 2 * (1 + 1e-12))]
    f = np.append(first, f[_DENSER:])
    values = evaluate(psd, f)
    with np.errstate(all="ignore"):
        low = np.broadcast_to(psd(below), below.shape)
    usable = np.isfinite(low) & (low > 0)
    return GivenSpectrum(np.append(below[usable], f), np.append(low[usable], values))


def drifts(spectrum: GivenSpectrum, n: int, fs: float) -> bool:
    """Return whether a table from `tabulate` is so steep that a trend has no finite error."""
    return spectral_index(spectrum, fs / Resolution.FINE.embedding_length(n)) > STEEPEST_INDEX


def diverges(spectrum: GivenSpectrum) -> bool:
    """Whether a table from `tabulate` has infinite power towards f = 0."""
    return spectral_index(spectrum, spectrum.frequencies[0]) > DIVERGENT_INDEX
