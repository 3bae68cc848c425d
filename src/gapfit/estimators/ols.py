"""Ordinary least squares (Eq. 4), with its true covariance under coloured noise (Eq. 5)."""

from dataclasses import replace

import numpy as np

from gapfit.estimators import notes, reml
from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.gls import diverges, tabulate
from gapfit.estimators.linear import ols_spread
from gapfit.estimators.record import Record
from gapfit.solvers.circle import Circle, fine_circle, full_circle

OPTIONS = ("psd", "draws", "start", "max_iterations")


def fit(record: Record, options: Options) -> Estimate:
    """Without `options.psd`, the error is that under the spectrum which reml estimates."""
    beta, n = record.least_squares[0], len(record.y)
    weights = record.model.to_beta @ record.model.basis
    if options.psd is None:
        noise = reml.fit(record, options)
        cov = ols_spread(weights, Circle.build(noise.spectrum, full_circle(n), record.fs))[0]
        return replace(noise, method="ols", beta=beta, cov=cov)
    for name in OPTIONS[1:]:
        if getattr(options, name) is not None:
            raise ValueError(f"the method 'ols' does not use the option {name} when psd is given")
    spectrum = tabulate(options.psd, record)
    cov, from_mean = ols_spread(weights, Circle.build(spectrum, fine_circle(n), record.fs))
    loose = (from_mean > 0.1 * np.diag(cov)) & diverges(spectrum)
    return Estimate(
        method="ols",
        beta=beta,
        cov=cov,
        dof=np.full(len(beta), np.inf),
        spectrum=spectrum,
        converged=True,
        iterations=1,
        seed=options.seed,
        notes=tuple(notes.undetermined(record.names, loose)),
    )
