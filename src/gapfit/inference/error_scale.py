"""The factor on the errors that a user gave, as reml estimates it beside the spectrum.

The noise model sees an equivalent record: one whose errors all have the `typical` variance.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gapfit.arrays import PSD, Complexes, Floats
from gapfit.covariance.circulant import ErrorBars
from gapfit.covariance.circulant.circle import Circle
from gapfit.fourier import in_parallel
from gapfit.inference.weighting import Kriging
from gapfit.noise.aliasing import first_guess
from gapfit.noise.floor import LEAST_LEFT, Contrast
from gapfit.noise.model import Evidence, NoiseFit
from gapfit.record.record import Record

_LOUD = 100.0  # times the median variance: such a sample would spoil a guess that has no weights
_LEAST_FLOOR = 1e-6  # of the spectrum's least value, so that the solver has errors to work on
_TOLERANCE = 0.05  # of the solves behind the information, which is right to its square
_EQUAL = 1e-9  # the relative range of variances that are all the same but for rounding


@dataclass(frozen=True, eq=False)
class ErrorScale:
    given: Floats  # the variances
    typical: float  # of those
    floor: float  # `typical` times the square of the scale
    fs: float

    @classmethod
    def first(cls, record: Record, given: Floats, order: int) -> tuple[PSD, Self]:
        """A rough spectrum of all the noise, and the errors as half of its floor."""
        quiet = record.observed & (given <= _LOUD * np.median(given[record.observed & (given > 0)]))
        basis, y = record.model.basis[:, quiet], record.y[quiet]
        residuals = np.zeros(len(given))
        residuals[quiet] = y - np.linalg.lstsq(basis.T, y)[0] @ basis
        total = first_guess(residuals, quiet, record.fs, order)
        return total, cls(
            given, float(given[quiet].mean()), _least(total, record.fs) / 2, record.fs
        )

    @property
    def squared(self) -> float:
        return self.floor / self.typical

    @property
    def bars(self) -> ErrorBars:
        return ErrorBars(self.given * self.squared, self.floor)

    def moved(self, noise: NoiseFit, evidence: Evidence) -> tuple[Self, float]:
        """With the floor of a fit to the evidence; and how far that is, in errors."""
        assert evidence.contrast is not None
        _, error, typical = evidence.contrast
        before = self.squared * typical
        floor = before if noise.floor is None else noise.floor
        floor = max(floor, _LEAST_FLOOR * _least(noise.spectrum(), self.fs))
        return replace(self, typical=typical, floor=floor), (floor - before) / error

    def gain(self, circle: Circle, contrast: Contrast) -> Floats:
        """As that of the covariance, at the contrast's typical variance."""
        return 1 + self.squared * max(contrast.nominal - self.given.min(), 0) / circle.eigenvalues

    def contrast(self, kriging: Kriging, probes: list[Floats]) -> Contrast:
        """From Σ⁻¹ times the residuals of each probe.

        It is taken about the typical variance that makes it independent of the white level.
        """
        solver, given = kriging.solver, self.given
        if np.ptp(given[solver.observed]) <= _EQUAL * self.typical:
            return Contrast(self.floor, np.inf, self.typical)

        # Fisher's information about two variances A and B is ½ tr(Σ⁻¹ A Σ⁻¹ B).
        def filled(series: Floats) -> Complexes:
            lifted = solver.lift(series)
            solver.fill(lifted, _TOLERANCE)
            return lifted

        level, spread = in_parallel(filled, [probes[0], probes[0] * (given - self.typical)])
        shift = solver.inner(level, spread) / solver.inner(level, level)
        typical = float(np.clip(self.typical + shift, self.typical / 10, self.typical * 10))
        spread -= (typical - self.typical) * level
        information = solver.inner(spread, spread) / 2

        squares = solver.precision_times(kriging.residuals) ** 2
        squares -= sum(probe**2 for probe in probes) / len(probes)
        step = float(squares @ (given - typical)) / 2 / information
        error = np.sqrt((1 + 1 / len(probes)) / information)
        return Contrast((self.squared + step) * typical, error * typical, typical)


def apart(total: PSD, errors: ErrorScale | None) -> tuple[PSD, ErrorBars | None]:
    """A spectrum of all the noise, as the stationary noise and any errors."""
    if errors is None:
        return total, None
    level = errors.floor * (2 / errors.fs)
    return lambda f: np.maximum(total(f) - level, LEAST_LEFT * level), errors.bars


def _least(psd: PSD, fs: float) -> float:
    """The variance of white noise at the spectrum's lowest level."""
    return float(psd(np.geomspace(1e-4, 0.5, 200) * fs).min()) * fs / 2
