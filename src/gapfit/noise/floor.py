"""The share of a spectrum's white floor that belongs to the samples' own errors.

A model is fitted to all the noise, with the errors counted as white noise of one typical variance,
the floor. What tells that from other white noise is the `Contrast`.
"""

from typing import NamedTuple

import numpy as np
import scipy  # loads `optimize`, which is slow, only on first use

from gapfit.arrays import Floats
from gapfit.intervals import Z95

LEAST_LEFT = 1e-3  # of the floor: what a spectrum keeps where the errors account for all of it
ROW = "error_scale"
_DROP = Z95**2 / 2  # in log likelihood, at the ends of a 95% interval
_VAGUE = 10.0  # e-folds from the nominal floor; this decides only if the errors are equal


class Contrast(NamedTuple):
    """What the louder scatter of the samples with larger errors says of the floor."""

    floor: float
    error: float  # infinite if the errors are all equal
    nominal: float  # the floor if the errors are right as given


class Floor(NamedTuple):
    """A variance, and the ends of its 95% interval."""

    value: float
    low: float
    high: float
    nominal: float

    def scale(self) -> Floats:
        """The factor on the errors as given, its own error, and the ends of its interval."""
        value, low, high = np.sqrt(np.array(self[:3]) / self.nominal)
        return np.array([value, (high - low) / (2 * Z95), low, high])


def under_free_spectrum(contrast: Contrast, variances: Floats, counts: Floats) -> Floor:
    """The likeliest floor, given that the rest of the noise cannot be negative.

    `variances` is the spectrum as that of white noise, with so many amplitudes behind each value.
    """
    unit = float(variances.min())

    def cost(x: float) -> float:
        over = np.maximum(x * unit / variances, 1)
        misfit = (x * unit - contrast.floor) / contrast.error
        return float(counts @ (np.log(over) + 1 / over - 1) + misfit**2 / 2)

    def with_prior(log: float) -> float:
        return cost(np.exp(log)) + np.log1p(((log - np.log(contrast.nominal / unit)) / _VAGUE) ** 2)

    top = np.log(np.average(variances, weights=counts / variances) / unit) + 2
    best = float(
        np.exp(scipy.optimize.minimize_scalar(with_prior, bounds=(-14, top), method="bounded").x)
    )

    def end(far: float) -> float:
        limit = cost(best) + _DROP
        return (
            far
            if cost(far) <= limit
            else scipy.optimize.brentq(lambda x: cost(x) - limit, best, far)
        )

    return Floor(best * unit, end(0.0) * unit, end(np.exp(top + 5)) * unit, contrast.nominal)
