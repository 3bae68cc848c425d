"""The missing samples given an estimate: their mean, their error and draws (Eq. 14, 16 and B1)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance import Covariance
from gapfit.fourier import in_parallel, use_threads
from gapfit.inference.estimate import Estimate
from gapfit.inference.methods import METHODS
from gapfit.noise.simulation import Seed
from gapfit.record.record import Record


def fill(record: Record, estimate: Estimate) -> Floats:
    """y with its conditional mean in the gaps; NaN where a regressor is unknown."""
    filled = record.y.copy()
    if not record.observed.all():
        with _covariance(record, estimate) as covariance:
            filled[covariance.gaps] = _mean(record, estimate, covariance)
    return filled


def fill_std(record: Record, estimate: Estimate) -> Floats:
    """The error of `fill`, that of β included; 0 where observed."""
    variance = np.zeros(len(record.y))
    if not record.observed.all():
        with _covariance(record, estimate, many_solves=True) as covariance:
            from_beta = (_beta_errors(record, estimate, covariance) ** 2).sum(axis=0)
            variance[covariance.gaps] = covariance.variance() + from_beta
    return np.sqrt(variance)


def conditional_draws(record: Record, estimate: Estimate, n: int, seed: Seed) -> Floats:
    """(n, N) series that keep the observed samples, and scatter about `fill` by `fill_std`."""
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
        raise ValueError(f"the number of draws must be a whole number from 1 up, not {n!r}")
    draws = np.tile(record.y, (n, 1))
    if record.observed.all():
        return draws
    with _covariance(record, estimate) as covariance:
        mean, shared = (
            _mean(record, estimate, covariance),
            _beta_errors(record, estimate, covariance),
        )

        def draw(rng: np.random.Generator) -> Floats:
            return mean + rng.standard_normal(len(shared)) @ shared + covariance.sample(rng)

        draws[:, covariance.gaps] = in_parallel(draw, np.random.default_rng(seed).spawn(n))
    return draws


@contextmanager
def _covariance(
    record: Record, estimate: Estimate, *, many_solves: bool = False
) -> Iterator[Covariance]:
    with use_threads():
        # The fill follows the weights. Its error takes many solves, and needs no fine detail.
        known = estimate.spectrum.given and METHODS[estimate.method].weighted
        covariance = estimate.covariance(record, fine=known and not many_solves, whole=known)
        yield covariance
    if not covariance.converged:
        warnings.warn("the solver did not converge while filling the gaps", stacklevel=4)


def _mean(record: Record, estimate: Estimate, covariance: Covariance) -> Floats:
    residuals, gaps = covariance.centred(record.residuals(estimate.beta)), covariance.gaps
    noise = covariance.mean[gaps] + covariance.condition(residuals[None]).means[0]
    return record.signal(estimate.beta)[gaps] + noise


def _beta_errors(record: Record, estimate: Estimate, covariance: Covariance) -> Floats:
    """Rows that, each times a standard normal, are the errors that β brings to the gaps.

    In red noise the circle decides how an error splits between β and the noise, so β's
    covariance is taken from this one, and not from the estimate.
    """
    model = record.model
    if not len(model.basis):
        return np.empty((0, len(covariance.gaps)))
    means, gram = covariance.condition(model.basis)
    if METHODS[estimate.method].weighted:
        values, vectors = np.linalg.eigh(gram)
        values = 1 / np.maximum(values, 1e-15 * values[-1])
    else:
        values, vectors = np.linalg.eigh(covariance.spread(model.basis))
    errors = (model.matrix[covariance.gaps] @ model.to_beta).T - means
    return (vectors * np.sqrt(np.abs(values))).T @ errors
