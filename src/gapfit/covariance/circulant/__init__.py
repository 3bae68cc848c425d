"""A stationary covariance on a circle, where each product costs an FFT pair."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from gapfit.arrays import PSD, Complexes, Floats, Window
from gapfit.covariance.circulant.circle import Circle, Reach, centred_ramp
from gapfit.covariance.circulant.determinant import Determinant, log_determinant
from gapfit.covariance.circulant.direct import DirectVariance
from gapfit.covariance.circulant.missing import MissingSolver
from gapfit.covariance.circulant.passes import gram_matrix
from gapfit.covariance.circulant.soft import SoftSolver, split_errors
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.circulant.tapered import TaperedSolver
from gapfit.covariance.circulant.variance import conditional_variance
from gapfit.covariance.interface import Conditioned, Covariance
from gapfit.covariance.kalman import kalman_filter, whitening_filter
from gapfit.fourier import irfft, rfft
from gapfit.noise.model import Band
from gapfit.noise.simulation import white_transform
from gapfit.noise.spectrum import Predictor
from gapfit.threads import in_parallel

_SOLVERS: dict[str, type[Solver]] = {"missing": MissingSolver, "tapered": TaperedSolver}
FILLING = 1e-5  # the tolerance of a fill
SOLVING = 1e-11  # Σ⁻¹ x meets series that are not filled, so its error is of first order


class ErrorBars(NamedTuple):
    """Independent errors, besides the stationary noise."""

    variances: Floats
    typical: float = 0.0  # the variance of white noise that would weigh as they do, if known


class _Slope(NamedTuple):
    """The circle's random slope, scaled to a prior of 1, given the observed samples."""

    filled: Complexes  # the transform of its ramp
    variance: float
    error: Floats  # of filling its ramp

    def taken_from(self, filled: Complexes, solver: Solver) -> tuple[Complexes, float]:
        """A filled series less its likeliest random slope, and that slope over its prior's rms."""
        size = self.variance * solver.inner(self.filled, filled)
        return filled - size * self.filled, size


class Circulant(Covariance):
    def __init__(
        self,
        psd: PSD,
        observed: Window,
        fs: float,
        reach: Reach,
        solver: str = "missing",
        errors: ErrorBars | None = None,
    ) -> None:
        super().__init__(observed)
        self.fs, self.reach, self._solver_name = fs, reach, solver
        self._tolerance = FILLING
        self._embed(psd, errors)

    def _embed(self, psd: PSD, errors: ErrorBars | None) -> None:
        self.errors, self._extra, self._beyond = errors, None, 0.0
        if errors is not None:
            psd, self._extra = split_errors(psd, errors.variances, self.fs)
            self._beyond = max(errors.typical - errors.variances.min(), 0.0)
        self.circle = Circle.build(psd, self.reach.size(len(self.observed)), self.fs)

    @property
    def equivalent(self) -> Circle:
        """The stationary noise that weighs each frequency about as this covariance does."""
        if not self._beyond:
            return self.circle
        return Circle(self.circle.eigenvalues + self._beyond, self.circle.slope_variance)

    @property
    def gain(self) -> Floats:
        """At each frequency, what makes a filled series one that was filled in the `equivalent`."""
        eigenvalues = self.circle.eigenvalues
        return (
            1 + self._beyond / eigenvalues
            if self._beyond
            else np.broadcast_to(1.0, len(eigenvalues))
        )

    @cached_property
    def solver(self) -> Solver:
        if self._extra is not None and self._extra[self.observed].any():
            return SoftSolver(self.observed, self.circle, self._extra)
        return _SOLVERS[self._solver_name](self.observed, self.circle)

    @cached_property
    def band(self) -> Band:
        """The frequencies of the circle, for a noise model to be fitted at."""
        longest, weights = Reach.WHOLE.size(len(self.observed)), None
        if self.errors is not None:
            weights = 1 / (self.errors.variances + self.errors.typical)
        return Band(self.observed, self.fs, self.circle.size, longest, weights)

    @property
    def converged(self) -> bool:
        return "solver" not in vars(self) or self.solver.converged

    @property
    def is_whole(self) -> bool:
        """Whether every lag of the record has a place of its own."""
        return self.circle.size >= self.band.longest

    def whole(self, psd: PSD, errors: ErrorBars | None = None) -> "Circulant":
        """The covariance of a PSD on the same window, with the reach for trends and lines."""
        return Circulant(psd, self.observed, self.fs, Reach.WHOLE, self._solver_name, errors)

    def update(self, psd: PSD, errors: ErrorBars | None = None) -> None:
        """Move to another spectrum. The solver keeps what it has prepared, while that serves."""
        self._embed(psd, errors)
        if self._extra is not None:
            self.solver.rescale(self._extra)
        self.solver.update(self.circle)
        vars(self).pop("_slope", None)
        vars(self).pop("_determinant", None)

    def loosen(self, tolerance: float) -> None:
        self._tolerance = tolerance

    def matrix(self) -> Floats:
        """The covariance of all N samples."""
        n = len(self.observed)
        ramp, lags = centred_ramp(n), irfft(self.circle.eigenvalues, self.circle.size)[:n]
        matrix = toeplitz(lags) + self.circle.slope_variance * np.outer(ramp, ramp)
        return matrix if self._extra is None else matrix + np.diag(self._extra)

    def _own(self) -> Floats:
        """The variance of each missing sample beyond the circle's."""
        return np.zeros(len(self.gaps)) if self._extra is None else self._extra[self.gaps]

    def _filled(self, series: Floats, tolerance: float) -> Complexes:
        transform = self.solver.lift(series)
        self.solver.fill(transform, tolerance)
        return transform

    def _in_gaps(self, transform: Complexes) -> Floats:
        return irfft(transform[: len(self.circle.weights)], self.circle.size)[self.gaps]

    def _ramp(self) -> Floats:
        return centred_ramp(len(self.observed)) * np.sqrt(self.circle.slope_variance)

    def _slope_to(self, tolerance: float) -> _Slope:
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
        transforms = np.empty((len(weights), len(self.circle.weights)), np.complex128)
        for row, series in enumerate(weights):
            transforms[row] = rfft(series, self.circle.size)
        slopes = weights @ self._ramp()
        gains = self.circle.eigenvalues**2 * self.circle.weights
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
        direct = DirectVariance(self.observed, self.circle, self._extra)
        stationary = conditional_variance(self.solver, direct)[self.gaps]
        return stationary + self._slope.variance * self._slope.error**2 + self._own()

    def sample(self, rng: np.random.Generator) -> Floats:
        return self.draw(np.zeros(len(self.observed)), rng)

    def draw(self, series: Floats, rng: np.random.Generator) -> Floats:
        """Simulated noise, plus the fill of what the series differs from it by (Eq. B1)."""
        ramp = rng.standard_normal() * self._ramp()
        white = white_transform(self.circle.size, rng, power=1)
        noise = self.solver.with_errors(white, rng.standard_normal) * self.solver.amplitudes()
        filled = self.solver.lift(series - ramp) - noise
        self.solver.fill(filled, self._tolerance)
        lean = self._slope.variance * self.solver.inner(self._slope.filled, filled)
        own = np.sqrt(self._own()) * rng.standard_normal(len(self.gaps))
        return self._in_gaps(noise + filled) + ramp[self.gaps] + lean * self._slope.error + own

    def predictor(self, **limits: Any) -> Predictor:
        """Within the `limits` of `whitening_filter`."""
        return whitening_filter(self.circle.eigenvalues, self.observed, self._extra, **limits)

    def whiten(self, series: Floats) -> Floats:
        """Exact while the record is within the memory of `whitening_filter`.

        The random slope is learnt from the samples before each.
        """
        predictor = self.predictor()
        rows = np.vstack([series, self._ramp() * self.observed])
        errors = kalman_filter(rows, self.observed, predictor)[0]
        white, ramp = errors[:-1], errors[-1]
        after = 1 + np.cumsum(ramp**2)
        before = after - ramp**2
        slopes = (np.cumsum(white * ramp, axis=1) - white * ramp) / before
        return (white - slopes * ramp) * np.sqrt(before / after)

    @cached_property
    def _determinant(self) -> Determinant:
        return log_determinant(self.circle.eigenvalues, self.observed, self._extra)

    @property
    def determinant_error(self) -> float:
        return self._determinant.error

    def log_determinant(self) -> float:
        return self._determinant.log - float(np.log(self._slope.variance))
