"""The spectra of named models, as plain data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gapfit.arrays import Floats
from gapfit.covariance.spectral.spectrum import Spectrum
from gapfit.intervals import upper_quantile


@dataclass(frozen=True, eq=False)
class PowerLawSpectrum(Spectrum):
    """White noise of this `variance`, summed index / 2 times. It is level above fs / 2."""

    variance: float
    index: float
    fs: float

    def __call__(self, f: ArrayLike) -> Floats:
        f, level = np.asarray(f, np.float64), 2 * self.variance / self.fs
        if self.index == 0:
            return np.full(f.shape, level)
        return level * (2 * np.sin(np.pi * np.minimum(f / self.fs, 0.5))) ** -self.index


@dataclass(frozen=True, eq=False)
class SumSpectrum(Spectrum):
    """Independent parts, with the error of the log of their sum at a table of frequencies."""

    parts: tuple[Spectrum, ...]
    labels: tuple[str, ...]
    frequencies: Floats
    log_error: Floats

    def __call__(self, f: ArrayLike) -> Floats:
        return sum((part(f) for part in self.parts[1:]), self.parts[0](f))

    def interval(self, f: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        f = np.asarray(f, np.float64)
        density, error = self(f), np.interp(f, self.frequencies, self.log_error)
        factor = np.exp(ndtri(upper_quantile(level)) * error)
        return density / factor, density * factor

    def components(self) -> list[tuple[str, Spectrum]]:
        return list(zip(self.labels, self.parts, strict=True))

    @property
    def rings(self) -> bool:
        return not all(isinstance(part, PowerLawSpectrum) for part in self.parts)
