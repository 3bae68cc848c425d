"""The missing samples given an estimate: their mean, their error and draws (Eq. 16, 18 and B1)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gapfit.arrays import Complexes, Floats
from gapfit.estimators.estimate import Estimate
from gapfit.estimators.record import Record
from gapfit.fourier import in_parallel, irfft, rfft, use_threads
from gapfit.models.noise import Seed, white_transform
from gapfit.solvers.circle import Circle, fine_circle, full_circle, short_circle
from gapfit.solvers.missing import MissingSolver
from gapfit.solvers.variance import conditional_variance

_TOLERANCE = 1e-5


class _Conditioner:
    """Conditions series on the record's observed samples, the circle's random slope included."""

    def __init__(self, record: Record, estimate: Estimate) -> None:
        self.record, self.estimate = record, estimate
        self.gaps = np.flatnonzero(~record.observed)
        self.circle = Circle.build(estimate.spectrum, _circle_size(record, estimate), record.fs)
        self.solver = MissingSolver(record.observed, self.circle)
        ramp = np.arange(len(record.y)) - (len(record.y) - 1) / 2
        ramp *= np.sqrt(self.circle.slope_variance)
        self.ramp = self._filled(rfft(ramp, self.circle.size))
        self.slope_spread = 1 / np.sqrt(1 + self.circle.inner(self.ramp, self.ramp))
        self.ramp_error = ramp[self.gaps] - irfft(self.ramp, self.circle.size)[self.gaps]

    def _filled(self, transform: Complexes) -> Complexes:
        self.solver.fill(transform, _TOLERANCE)
        return transform

    def predict(self, series: Floats) -> Floats:
        """The conditional mean in the gaps of a zero-filled series."""
        filled = self._filled(rfft(series, self.circle.size))
        slope = self.circle.inner(self.ramp, filled) * self.slope_spread**2
        return irfft(filled, self.circle.size)[self.gaps] + slope * self.ramp_error

    def mean(self) -> Floats:
        beta = self.estimate.beta
        return self.record.design[self.gaps] @ beta + self.predict(self.record.residuals(beta))

    def shared_errors(self) -> Floats:
        """Rows that, each times a standard normal, are the errors from β and from the slope."""
        model, stderr = self.record.model, self.estimate.stderr
        predicted = np.reshape(in_parallel(self.predict, model.basis), (-1, len(self.gaps)))
        errors = (model.matrix[self.gaps] @ model.to_beta).T - predicted
        values, vectors = np.linalg.eigh(self.estimate.cov / np.outer(stderr, stderr))
        root = stderr[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        from_beta = np.linalg.solve(model.to_beta, root).T @ errors
        return np.vstack([from_beta, self.slope_spread * self.ramp_error])

    def noise_error(self, rng: np.random.Generator) -> Floats:
        """One draw of the error of filling pure noise."""
        noise = white_transform(self.circle.size, rng) * np.sqrt(self.circle.eigenvalues)
        error = np.zeros(self.circle.size)
        error[self.solver.missing] = self.solver.correction(noise, 1e-4)
        return error[self.gaps]


def _circle_size(record: Record, estimate: Estimate) -> int:
    n = len(record.y)
    if estimate.method == "gls":
        return fine_circle(n)
    # A short pad ties the record's ends together, which only long memory can feel.
    longest = np.diff(np.flatnonzero(record.observed), prepend=-1, append=n).max()
    long_memory = longest > 1024 or len(getattr(estimate.spectrum, "centres", ()))
    return full_circle(n) if long_memory else short_circle(n)


@contextmanager
def _conditioned(record: Record, estimate: Estimate) -> Iterator[_Conditioner]:
    with use_threads():
        conditioner = _Conditioner(record, estimate)
        yield conditioner
    if not conditioner.solver.converged:
        warnings.warn("the solver did not converge while filling the gaps", stacklevel=4)


def fill(record: Record, estimate: Estimate) -> Floats:
    """y with its conditional mean in the gaps; NaN where a regressor is unknown."""
    filled = record.y.copy()
    if not record.observed.all():
        with _conditioned(record, estimate) as conditioner:
            filled[conditioner.gaps] = conditioner.mean()
    return filled


def fill_std(record: Record, estimate: Estimate) -> Floats:
    """The error of `fill`, that of β included; 0 where observed."""
    if record.observed.all():
        return np.zeros(len(record.y))
    with _conditioned(record, estimate) as conditioner:
        variance = conditional_variance(conditioner.solver)
        variance[conditioner.gaps] += (conditioner.shared_errors() ** 2).sum(axis=0)
    return np.sqrt(variance)


def conditional_draws(record: Record, estimate: Estimate, n: int, seed: Seed) -> Floats:
    """(n, N) series that keep the observed samples, and scatter about `fill` by `fill_std`."""
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
        raise ValueError(f"the number of draws must be a whole number from 1 up, not {n!r}")
    draws = np.tile(record.y, (n, 1))
    if record.observed.all():
        return draws
    with _conditioned(record, estimate) as conditioner:
        mean, shared = conditioner.mean(), conditioner.shared_errors()

        def draw(rng: np.random.Generator) -> Floats:
            return mean + rng.standard_normal(len(shared)) @ shared + conditioner.noise_error(rng)

        draws[:, conditioner.gaps] = in_parallel(draw, np.random.default_rng(seed).spawn(n))
    return draws
