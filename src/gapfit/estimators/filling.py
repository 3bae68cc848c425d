"""The missing samples given an estimate: their mean, their error and draws (Eq. 14, 16 and B1)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gapfit.arrays import Complexes, Floats
from gapfit.estimators.estimate import Estimate
from gapfit.estimators.linear import ols_spread
from gapfit.estimators.record import Record
from gapfit.fourier import in_parallel, irfft, rfft, use_threads
from gapfit.models.noise import Seed, white_transform
from gapfit.solvers.circle import (
    Circle,
    centred_ramp,
    fine_circle,
    full_circle,
    gram_matrix,
    short_circle,
)
from gapfit.solvers.missing import MissingSolver
from gapfit.solvers.variance import conditional_variance

_TOLERANCE = 1e-5


class _Conditioner:
    """Conditions series on the record's observed samples, the circle's random slope included."""

    def __init__(self, record: Record, estimate: Estimate, size: int) -> None:
        self.record, self.estimate = record, estimate
        self.gaps = np.flatnonzero(~record.observed)
        self.circle = Circle.build(estimate.spectrum, size, record.fs)
        self.solver = MissingSolver(record.observed, self.circle)
        ramp = centred_ramp(len(record.y))
        ramp *= np.sqrt(self.circle.slope_variance)
        self.ramp = self._filled(rfft(ramp, self.circle.size))
        self.slope_spread = 1 / np.sqrt(1 + self.circle.inner(self.ramp, self.ramp))
        self.ramp_error = ramp[self.gaps] - irfft(self.ramp, self.circle.size)[self.gaps]

    def _filled(self, transform: Complexes) -> Complexes:
        self.solver.fill(transform, _TOLERANCE)
        return transform

    def _condition(self, series: Floats) -> tuple[Complexes, float, Floats]:
        """A series' fill, its product with the ramp, and its conditional mean in the gaps."""
        filled = self._filled(rfft(series, self.circle.size))
        along = self.circle.inner(self.ramp, filled) * self.slope_spread
        mean = irfft(filled, self.circle.size)[self.gaps]
        return filled, along, mean + along * self.slope_spread * self.ramp_error

    def mean(self) -> Floats:
        beta = self.estimate.beta
        return (
            self.record.design[self.gaps] @ beta + self._condition(self.record.residuals(beta))[2]
        )

    def shared_errors(self) -> Floats:
        """Rows that, each times a standard normal, are the errors from β and from the slope.

        In red noise the circle decides how an error splits between β and the noise, so β's
        covariance is taken on this circle, and not from the estimate.
        """
        model, from_slope = self.record.model, self.slope_spread * self.ramp_error[None]
        if not model.names:
            return from_slope
        filled, along, means = map(
            np.array, zip(*in_parallel(self._condition, model.basis), strict=True)
        )
        if self.estimate.method == "ols":
            values, vectors = np.linalg.eigh(ols_spread(model.basis, self.circle)[0])
        else:
            gram = gram_matrix(filled, self.circle.weights) - np.outer(along, along)
            values, vectors = np.linalg.eigh(gram)
            values = 1 / np.maximum(values, 1e-15 * values[-1])
        errors = (model.matrix[self.gaps] @ model.to_beta).T - means
        return np.vstack([(vectors * np.sqrt(np.abs(values))).T @ errors, from_slope])

    def noise_error(self, rng: np.random.Generator) -> Floats:
        """One draw of the error of filling pure noise."""
        noise = white_transform(self.circle.size, rng) * np.sqrt(self.circle.eigenvalues)
        return irfft(noise - self._filled(noise.copy()), self.circle.size)[self.gaps]


def _circle_size(record: Record, estimate: Estimate) -> int:
    n = len(record.y)
    if estimate.method == "gls":
        return fine_circle(n)
    # A short pad ties the record's ends together, which only long memory can feel.
    longest = np.diff(np.flatnonzero(record.observed), prepend=-1, append=n).max()
    long_memory = longest > 1024 or len(getattr(estimate.spectrum, "centres", ()))
    return full_circle(n) if long_memory else short_circle(n)


@contextmanager
def _conditioned(record: Record, estimate: Estimate, size: int) -> Iterator[_Conditioner]:
    with use_threads():
        conditioner = _Conditioner(record, estimate, size)
        yield conditioner
    if not conditioner.solver.converged:
        warnings.warn("the solver did not converge while filling the gaps", stacklevel=4)


def fill(record: Record, estimate: Estimate) -> Floats:
    """y with its conditional mean in the gaps; NaN where a regressor is unknown."""
    filled = record.y.copy()
    if not record.observed.all():
        with _conditioned(record, estimate, _circle_size(record, estimate)) as conditioner:
            filled[conditioner.gaps] = conditioner.mean()
    return filled


def fill_std(record: Record, estimate: Estimate) -> Floats:
    """The error of `fill`, that of β included; 0 where observed."""
    if record.observed.all():
        return np.zeros(len(record.y))
    # This takes many solves, and does not need the fine circle of a known PSD.
    size = min(_circle_size(record, estimate), full_circle(len(record.y)))
    with _conditioned(record, estimate, size) as conditioner:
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
    with _conditioned(record, estimate, _circle_size(record, estimate)) as conditioner:
        mean, shared = conditioner.mean(), conditioner.shared_errors()

        def draw(rng: np.random.Generator) -> Floats:
            return mean + rng.standard_normal(len(shared)) @ shared + conditioner.noise_error(rng)

        draws[:, conditioner.gaps] = in_parallel(draw, np.random.default_rng(seed).spawn(n))
    return draws
