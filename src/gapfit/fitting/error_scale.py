"""The factor on the errors that a user gave, as reml estimates it beside the spectrum.

The noise model sees an equivalent record: one whose errors all have the `typical` variance.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gapfit.arrays import PSD, Complexes, Floats
from gapfit.covariance.circulant import ErrorBars
from gapfit.covariance.circulant.circle import Circle, Outline
from gapfit.covariance.circulant.solver import Solver
from gapfit.data.record import Record
from gapfit.fitting.weighting import Kriging
from gapfit.noise.aliasing import first_guess
from gapfit.noise.floor import LEAST_LEFT, Contrast
from gapfit.noise.model import Evidence, NoiseFit
from gapfit.threads import in_parallel

_LOUD = 100.0  # times the median variance: such a sample would spoil a guess that has no weights
_LEAST_FLOOR = 1e-6  # of the spectrum's least value, so that the solver has errors to work on
_STALE = 1.25  # a change of the noise by this factor is worth measuring the information anew,
_SLOWEST = 1e-3  # unless it lies below this many cycles a sample
_ROUGH = 0.1  # of the solves behind the information, which is right to its square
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
        floor, error, typical = evidence.contrast
        before, least = self.squared * typical, _least(noise.spectrum(), self.fs)
        if noise.floor is not None:
            floor = max(noise.floor, _LEAST_FLOOR * least)
        else:  # a first fit, which has not seen the contrast
            floor = float(np.clip(floor, least / 10, least))
        return replace(self, typical=typical, floor=floor), (floor - before) / error

    def gain(self, circle: Circle, contrast: Contrast) -> Floats:
        """As that of the covariance, at the contrast's typical variance."""
        return 1 + self.squared * max(contrast.nominal - self.given.min(), 0) / circle.eigenvalues


class _Information(NamedTuple):
    outline: Outline  # the equivalent one, under which it was measured
    squared: float  # the scale's square then
    typical: float
    amount: float


class Contrasting:
    """Measures the `Contrast`. Its information takes two solves, so it is kept while it serves."""

    def __init__(self) -> None:
        self._known: _Information | None = None

    def __call__(
        self, errors: ErrorScale, kriging: Kriging, probes: list[Floats], tolerance: float
    ) -> Contrast:
        """`probes` has Σ⁻¹ times the residuals of each."""
        solver, circle, known = kriging.solver, kriging.covariance.equivalent, self._known
        if np.ptp(errors.given[solver.observed]) <= _EQUAL * errors.typical:
            return Contrast(errors.floor, np.inf, errors.typical)
        if (
            known is None
            or circle.distance(known.outline, int(circle.size * _SLOWEST)) > _STALE
            or not 1 / _STALE < errors.squared / known.squared < _STALE
        ):
            measured = _information(solver, probes[0], errors.given, errors.typical)
            known = self._known = _Information(circle.outline, errors.squared, *measured)
        spread = errors.given - known.typical
        data = solver.precision_times(kriging.residuals, tolerance)
        score = spread @ data**2 - sum(spread @ probe**2 for probe in probes) / len(probes)
        squared = errors.squared + float(score) / 2 / known.amount
        error = np.sqrt((1 + 1 / len(probes)) / known.amount)
        return Contrast(squared * known.typical, error * known.typical, known.typical)


def _information(solver: Solver, probe: Floats, given: Floats, near: float) -> tuple[float, float]:
    """The typical variance that makes the contrast independent of the white level; and Fisher's
    information about the scale's square, which for variances A and B is ½ tr(Σ⁻¹ A Σ⁻¹ B)."""

    def filled(series: Floats) -> Complexes:
        lifted = solver.lift(series)
        solver.fill(lifted, _ROUGH)
        return lifted

    # Both have the unit of the data, so that no product overflows.
    level, spread = in_parallel(filled, [probe * near, probe * (given - near)])
    shift = near * solver.inner(level, spread) / solver.inner(level, level)
    typical = float(np.clip(near + shift, near / 10, near * 10))
    spread -= (typical / near - 1) * level
    return typical, solver.inner(spread, spread) / 2


def apart(total: PSD, errors: ErrorScale | None) -> tuple[PSD, ErrorBars | None]:
    """A spectrum of all the noise, as the stationary noise and any errors."""
    if errors is None:
        return total, None
    level = errors.floor * (2 / errors.fs)
    return lambda f: np.maximum(total(f) - level, LEAST_LEFT * level), errors.bars


def _least(psd: PSD, fs: float) -> float:
    """The variance of white noise at the spectrum's lowest level."""
    return float(psd(np.geomspace(1e-4, 0.5, 200) * fs).min()) * fs / 2
