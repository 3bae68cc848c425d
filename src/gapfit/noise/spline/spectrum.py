"""The spectrum that reml estimates, as plain data."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gapfit.arrays import Floats
from gapfit.covariance.spectral.spectrum import Lines, Spectrum, WhiteAndPowerLaw
from gapfit.intervals import Z95, upper_quantile
from gapfit.noise.floor import LEAST_LEFT

CORE_WIDTH = 0.5  # the standard deviation of a line's core, in units of the resolution
CORE_REACH = 10 * CORE_WIDTH
_CONTINUATION = 1e4  # below the table: as far down as any embedding reads a spectrum
_CORE_LOG_ERROR = 1.0  # a core is measured with about two degrees of freedom


@dataclass(frozen=True, eq=False)
class SplineSpectrum(Spectrum):
    """A smooth density, held level beyond its table, plus the Gaussian cores of narrow lines."""

    frequencies: Floats
    log_density: Floats
    log_error: Floats  # the standard error of log_density
    resolution: float  # 1 / the record's duration
    centres: Floats
    core_powers: Floats
    lines: Floats  # those of the centres that stand out as narrow lines
    line_powers: Floats  # the variance of each, wings included
    log_error_below: Floats | None = None  # where the band's lower side has errors of its own
    simple: WhiteAndPowerLaw | None = None

    def __call__(self, f: ArrayLike) -> Floats:
        f = np.asarray(f, np.float64)
        density = np.exp(self._read(self.log_density, f))
        return density + self.cores(f) if len(self.centres) else density

    def interval(self, f: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """The pointwise confidence band."""
        f = np.asarray(f, np.float64)
        density = self(f)
        core = self.cores(f) / density
        below = self.log_error if self.log_error_below is None else self.log_error_below
        low, high = (
            np.hypot((1 - core) * self._read(errors, f), core * _CORE_LOG_ERROR)
            for errors in (below, self.log_error)
        )
        z = ndtri(upper_quantile(level))
        return density * np.exp(-z * low), density * np.exp(z * high)

    def widened(self, f: Floats, below: Floats, above: Floats) -> "SplineSpectrum":
        low, high = (
            np.hypot(self.log_error, np.interp(self.frequencies, f, e)) for e in (below, above)
        )
        return replace(self, log_error=high, log_error_below=low)

    def less(self, level: float, low: float, high: float) -> "SplineSpectrum":
        """Without a white level that lies between `low` and `high` with a chance of 95%."""
        total, least = np.exp(self.log_density), LEAST_LEFT * level
        below = self.log_error if self.log_error_below is None else self.log_error_below
        rest = np.maximum(total - level, least)
        bottom = rest - np.hypot(total * np.expm1(-Z95 * below), high - level)
        top = rest + np.hypot(total * np.expm1(Z95 * self.log_error), level - low)
        simple = self.simple
        if simple is not None:
            white = max(simple.white - level, least)
            error = np.hypot(simple.white * simple.white_error, (high - low) / (2 * Z95))
            simple = simple._replace(white=white, white_error=float(error / white))
        return replace(
            self,
            log_density=np.log(rest),
            log_error=np.log(top / rest) / Z95,
            log_error_below=-np.log(np.maximum(bottom / rest, LEAST_LEFT)) / Z95,
            simple=simple,
        )

    def narrow_lines(self) -> Lines:
        order = np.argsort(self.lines)
        return Lines(self.lines[order], self.line_powers[order])

    def simple_form(self) -> WhiteAndPowerLaw | None:
        return self.simple

    @property
    def rings(self) -> bool:
        return len(self.centres) > 0

    @property
    def smooth(self) -> bool:
        return not self.rings

    def continued(self) -> "SplineSpectrum":
        """With the power law of its lowest octave carried on downwards, if it rises that way."""
        f, log_density = self.frequencies, self.log_density
        index = max((log_density[0] - self._read(log_density, 2 * f[:1])[0]) / np.log(2), 0.0)
        return replace(
            self,
            frequencies=np.append(f[0] / _CONTINUATION, f),
            log_density=np.append(log_density[0] + index * np.log(_CONTINUATION), log_density),
            log_error=np.append(self.log_error[0], self.log_error),
            log_error_below=None,
        )

    def cores(self, f: Floats) -> Floats:
        """The density of the cores alone."""
        flat, density = f.ravel(), np.zeros(f.size)
        if len(self.centres):
            order = np.argsort(flat, kind="stable")
            rising, width = flat[order], CORE_WIDTH * self.resolution
            reach = np.array([-1, 1]) * CORE_REACH * self.resolution
            for centre, power in zip(self.centres, self.core_powers, strict=True):
                near = order[slice(*np.searchsorted(rising, centre + reach))]
                shape = np.exp(-0.5 * ((flat[near] - centre) / width) ** 2)
                density[near] += shape * (power / (width * np.sqrt(2 * np.pi)))
        return density.reshape(f.shape)

    def _read(self, table: Floats, f: Floats) -> Floats:
        position = np.log(np.maximum(f, self.frequencies[0]))
        return np.interp(position, np.log(self.frequencies), table)
