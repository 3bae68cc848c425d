"""A covariance in a circulant embedding, where each product costs an FFT pair.

The solvers know nothing of the random slope. Its rank-one term is added here, by the formula of
Sherman and Morrison.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.determinant import Determinant, log_determinant
from gapfit.covariance.circulant.direct import DirectVariance
from gapfit.covariance.circulant.missing import MissingSolver
from gapfit.covariance.circulant.soft import SoftSolver
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.circulant.tapered import TaperedSolver
from gapfit.covariance.circulant.variance import conditional_variance
from gapfit.covariance.interface import FILLING, Conditioned
from gapfit.covariance.kalman import kalman_filter, whitening_filter
from gapfit.covariance.numerics.fourier import irfft, rfft
from gapfit.covariance.numerics.passes import gram_matrix
from gapfit.covariance.solution import Embedded
from gapfit.covariance.spectral.simulation import white_transform
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.threads import in_parallel

_SOLVERS: dict[str, type[Solver]] = {"missing": MissingSolver, "tapered": TaperedSolver}
SOLVING = 1e-11  # Σ⁻¹ x meets series that are not filled, so its error is of first order


class _Slope(NamedTuple):
    """The embedding's random slope, scaled to a prior of 1, given the observed samples."""

    filled: Complexes  # the transform of its ramp
    variance: float  # of its size, given the observed samples
    error: Floats  # of filling its ramp

    def taken_from(self, filled: Complexes, solver: Solver) -> tuple[Complexes, float]:
        """A filled series less its likeliest random slope, and that slope over its prior's rms."""
        size = self.variance * solver.inner(self.filled, filled)
        return filled - size * self.filled, size


class Circulant(Embedded):
    def __init__(
        self,
        values: NoiseValues,
        observed: Window,
        fs: float,
        resolution: Resolution,
        solver: str = "missing",
    ) -> None:
        super().__init__(values, observed, fs, resolution)
        self._solver_name, self._tolerance = solver, FILLING

    @cached_property
    def solver(self) -> Solver:
        if self._extra is not None and self._extra[self.observed].any():
            return SoftSolver(self.observed, self.embedding, self._extra)
        return _SOLVERS[self._solver_name](self.observed, self.embedding)

    @property
    def converged(self) -> bool:
        return "solver" not in vars(self) or self.solver.converged

    def update(self, values: NoiseValues) -> None:
        self._embed(values)
        if self._extra is not None:
            self.solver.rescale(self._extra)
        self.solver.update(self.embedding)
        vars(self).pop("_slope", None)
        vars(self).pop("_determinant", None)

    def loosen(self, tolerance: float) -> None:
        self._tolerance = tolerance

    def _own(self) -> Floats:
        """The variance of each missing sample beyond the embedding's."""
        return np.zeros(len(self.gaps)) if self._extra is None else self._extra[self.gaps]

    def _filled(self, series: Floats, tolerance: float) -> Complexes:
        transform = self.solver.lift(series)
        self.solver.fill(transform, tolerance)
        return transform

    def _in_gaps(self, transform: Complexes) -> Floats:
        return irfft(transform[: len(self.embedding.weights)], self.embedding.size)[self.gaps]

    def _ramp(self) -> Floats:
        return self.embedding.slope_ramp(len(self.observed))

    def _slope_to(self, tolerance: float) -> _Slope:
        """Return the random slope, with its ramp filled to a tolerance."""
        filled = self._filled(self._ramp(), tolerance)
        variance = 1 / (1 + self.solver.inner(filled, filled))
        return _Slope(filled, variance, self._ramp()[self.gaps] - self._in_gaps(filled))

    @cached_property
    def _slope(self) -> _Slope:
        return self._slope_to(self._tolerance)

    def solve(self, series: Floats) -> Floats:
        solver, slope = self.solver, self._slope_to(SOLVING)

        def solved(row: Floats) -> Floats:
            return solver.precision_times(slope.taken_from(self._filled(row, SOLVING), solver)[0])

        return np.array(in_parallel(solved, series)).reshape(series.shape)

    def features(self, series: Floats) -> Floats:
        roots = np.sqrt(self.solver.weights)
        self._less_slope(np.zeros(len(roots), np.complex128))  # fills the slope before threads do

        def weighed(row: Floats) -> Floats:
            left, slope = self._less_slope(self._filled(row, FILLING))
            return np.append((left * roots).view(np.float64), slope)

        return np.array(in_parallel(weighed, series))

    def _less_slope(self, filled: Complexes) -> tuple[Complexes, float]:
        return self._slope.taken_from(filled, self.solver)

    def spread(self, weights: Floats) -> Floats:
        transforms = np.empty((len(weights), len(self.embedding.weights)), np.complex128)
        for row, series in enumerate(weights):
            transforms[row] = rfft(series, self.embedding.size)
        slopes = weights @ self._ramp()
        gains = self.embedding.eigenvalues**2 * self.embedding.weights
        spread = gram_matrix(transforms, gains) + np.outer(slopes, slopes)
        return spread if self._extra is None else spread + (weights * self._extra) @ weights.T

    def condition(self, series: Floats) -> Conditioned:
        slope = self._slope
        filled = np.array(in_parallel(lambda row: self._filled(row, self._tolerance), series))
        along = np.array([self.solver.inner(slope.filled, row) for row in filled])
        means = np.array([self._in_gaps(row) for row in filled])
        return Conditioned(
            means + slope.variance * np.outer(along, slope.error),
            gram_matrix(filled, self.solver.weights) - slope.variance * np.outer(along, along),
        )

    def variance(self) -> Floats:
        assert isinstance(self.solver, MissingSolver)
        direct = DirectVariance(self.observed, self.embedding, self._extra)
        stationary = conditional_variance(self.solver, direct)[self.gaps]
        return stationary + self._slope.variance * self._slope.error**2 + self._own()

    def draw(self, series: Floats, rng: np.random.Generator) -> Floats:
        """Simulated noise, plus the fill of what the series differs from it by (Eq. B1)."""
        ramp = rng.standard_normal() * self._ramp()
        white = white_transform(self.embedding.size, rng, power=1)
        noise = self.solver.with_errors(white, rng.standard_normal) * self.solver.amplitudes()
        filled = self.solver.lift(series - ramp) - noise
        self.solver.fill(filled, self._tolerance)
        lean = self._slope.variance * self.solver.inner(self._slope.filled, filled)
        own = np.sqrt(self._own()) * rng.standard_normal(len(self.gaps))
        return self._in_gaps(noise + filled) + ramp[self.gaps] + lean * self._slope.error + own

    def whiten(self, series: Floats) -> Floats:
        """The result is exact if the record is no longer than the order of `whitening_filter`.

        Each sample's prediction includes the random slope, as the samples before it show that.
        """
        predictor = whitening_filter(self.embedding.eigenvalues, self.observed, self._extra)
        rows = np.vstack([series, self._ramp() * self.observed])
        errors = kalman_filter(rows, self.observed, predictor)[0]
        white, ramp = errors[:-1], errors[-1]
        after = 1 + np.cumsum(ramp**2)
        before = after - ramp**2
        slopes = (np.cumsum(white * ramp, axis=1) - white * ramp) / before
        return (white - slopes * ramp) * np.sqrt(before / after)

    @cached_property
    def _determinant(self) -> Determinant:
        return log_determinant(self.embedding.eigenvalues, self.observed, self._extra)

    @property
    def determinant_error(self) -> float:
        return self._determinant.error

    def log_determinant(self) -> float:
        return self._determinant.log - float(np.log(self._slope.variance))
