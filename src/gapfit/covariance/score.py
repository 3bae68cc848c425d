"""The score of the restricted likelihood: the observed power less the expected power.

For a covariance Σ(θ), the derivative of the restricted log likelihood is
½ (wᵀ Σ′ w − tr P Σ′), where w = P y is the weighted residuals (Patterson and Thompson 1971).
A noise model gets both terms by frequency or by sample, and never learns how a backend found them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapfit.arrays import PSD, Complexes, Floats
from gapfit.covariance.numerics.fourier import squared_modulus
from gapfit.covariance.spectral.band import Band
from gapfit.covariance.spectral.bins import Bins

LEAST_RETAINED = 1e-9


@dataclass(frozen=True, eq=False)
class SpectralScore:
    """The score by frequency. At the maximum, the `ratios` of a bin average to `retained`.

    The retained power is the share of the noise's power that the gaps and the regression leave.
    It is the trace term of the score.
    """

    band: Band
    bins: Bins
    transform: Complexes  # of the residuals, with their gaps filled
    ratios: Floats  # their periodogram over the trial spectrum, at each Fourier index
    retained: Floats  # in each bin
    retained_by_fill: Floats  # the same before the regression
    probes: float  # the number of probe vectors behind `retained`; infinite if it is exact

    def density(self) -> Floats:
        """Return the periodogram as a one-sided density."""
        return squared_modulus(self.transform, 2 / (self.band.size * self.band.fs))

    def retained_in(self, bins: Bins) -> Floats:
        """Return the retained power in other bins."""
        return np.interp(bins.centres, self.bins.centres, self.retained)


class SampleScore(NamedTuple):
    """The score by sample, for a factor on a pattern of variances less their `typical` value.

    The typical value is the one that makes this score independent of that of the white level.
    """

    gradient: float
    information: float
    typical: float
    probes: float


class EquivalentNoise(NamedTuple):
    """Stationary noise that stands for a spectrum plus unequal errors."""

    psd: PSD  # of both together
    typical: float  # the variance of the errors in it


def typical_variance(near: float, level: float, cross: float) -> float:
    """Return the `typical` variance of a `SampleScore`, within a factor of 10 of the guess `near`.

    `level` is the information of the constant pattern `near` with itself, and `cross` is its
    information with the pattern of the variances less `near`.
    """
    return float(np.clip(near * (1 + cross / level), near / 10, near * 10))
