"""Ordinary least squares (Eq. 4), with its true covariance under coloured noise (Eq. 5)."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from gapfit.estimators import notes
from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.gls import diverges, tabulate
from gapfit.estimators.linear import ols_spread
from gapfit.estimators.record import Record
from gapfit.solvers.circle import Circle, fine_circle, full_circle

OPTIONS = ("psd", "draws", "start", "max_iterations")


def fit(record: Record, options: Options) -> Estimate:
    """Without `options.psd`, the error is that under the spectrum which reml estimates."""
    beta, n = record.least_squares[0], len(record.y)
    if options.psd is None:
        noise: Estimate = import_module("gapfit.estimators.reml").fit(record, options)
        waves, slopes = ols_spread(
            record.model, Circle.build(noise.spectrum, full_circle(n), record.fs)
        )
        cov = waves @ waves.T + np.outer(slopes, slopes)
        return replace(noise, method="ols", beta=beta, cov=cov)
    spectrum = tabulate(options.psd, record)
    circle = Circle.build(spectrum, fine_circle(n), record.fs)
    waves, slopes = ols_spread(record.model, circle)
    cov = waves @ waves.T + np.outer(slopes, slopes)
    red = diverges(spectrum)
    return Estimate(
        method="ols",
        beta=beta,
        cov=cov,
        dof=np.full(len(beta), np.inf),
        spectrum=spectrum,
        converged=True,
        iterations=1,
        seed=options.seed,
        notes=tuple(
            notes.undetermined(record.names, red & (waves[:, 0] ** 2 > 0.1 * np.diag(cov)))
        ),
    )
