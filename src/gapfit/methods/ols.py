"""Ordinary least squares (Eq. 4), with its true covariance under coloured noise (Eq. 5)."""

from dataclasses import replace
from itertools import compress

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.covariance import Circulant, Reach
from gapfit.covariance.circulant.given import diverges, tabulate
from gapfit.data.record import Record
from gapfit.fitting import reml
from gapfit.fitting.estimate import Estimate, Options
from gapfit.fitting.weighting import RESTS_ON
from gapfit.methods.linear import LinearEstimator, prepare
from gapfit.threads import use_threads


def fit(record: Record, options: Options) -> Estimate:
    """Without `options.psd`, the error is that under the spectrum which reml estimates."""
    beta, weights = record.least_squares[0], record.model.to_beta @ record.model.basis
    if options.psd is None:
        noise = reml.fit(record, options)
        cov = Circulant(noise.spectrum, record.observed, record.fs, Reach.WHOLE).spread(weights)
        return replace(noise, method="ols", beta=beta, cov=cov)
    for name in ("draws", "start", "max_iterations"):
        if getattr(options, name) is not None:
            raise ValueError(f"the method 'ols' does not use the option {name} when psd is given")
    spectrum = tabulate(options.psd, len(record.y), record.fs)
    covariance = Circulant(spectrum, record.observed, record.fs, Reach.FINE)
    cov = covariance.spread(weights)
    loose = (mean_shares(weights, covariance, cov) > RESTS_ON) & diverges(spectrum)
    return Estimate(
        method="ols",
        beta=beta,
        cov=cov,
        dof=np.full(len(beta), np.inf),
        spectrum=spectrum,
        converged=True,
        iterations=1,
        seed=options.seed,
        undetermined=tuple(compress(record.names, loose)),
    )


def mean_shares(weights: Floats, covariance: Circulant, cov: Floats) -> Floats:
    """The share of the variance of each of these weighted sums that comes from the noise's mean."""
    circle = covariance.circle
    from_mean = circle.eigenvalues[0] / circle.size * weights.sum(axis=1) ** 2
    return from_mean / np.diag(cov)


def estimator(design: Floats, observed: Window, psd: PSD, fs: float) -> LinearEstimator:
    with use_threads():
        model, covariance = prepare(design, observed, psd, fs)
        return LinearEstimator(model, None, covariance.spread(model.to_beta @ model.basis))
