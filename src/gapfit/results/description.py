"""A spectrum in three numbers."""

from dataclasses import dataclass

import numpy as np

from gapfit.arrays import PSD


@dataclass(frozen=True)
class NoiseDescription:
    """The spectrum's floor, and the power law amplitude × (f / reference_frequency)^−index."""

    white_level: float
    index: float
    amplitude: float
    reference_frequency: float


def describe(spectrum: PSD, n: int, fs: float) -> NoiseDescription:
    """Describe a spectrum over the band of `n` samples.

    The white level is the lowest median over an octave. The power law is fitted over the lowest
    decade of the band, and the reference frequency is that decade's middle.
    """
    lowest, nyquist = fs / n, fs / 2
    tops = np.geomspace(min(8 * lowest, nyquist), nyquist, 40)
    octaves = tops[:, None] * np.linspace(0.5, 1, 33)
    levels = np.broadcast_to(spectrum(octaves.ravel()), octaves.size).reshape(octaves.shape)
    f = np.geomspace(lowest, min(10 * lowest, nyquist), 21)
    slope, level = np.polyfit(np.log(f / f[10]), np.log(spectrum(f)), 1)
    white = np.median(levels, axis=1).min()
    return NoiseDescription(float(white), float(-slope), float(np.exp(level)), float(f[10]))
