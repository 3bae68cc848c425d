"""Generalised least squares with a known PSD (Eq. 12)."""

from itertools import compress

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.covariance import Circulant, ErrorBars, Reach
from gapfit.covariance.circulant.circle import STEEPEST_INDEX
from gapfit.covariance.circulant.given import diverges, tabulate
from gapfit.fourier import use_threads
from gapfit.inference import notes
from gapfit.inference.estimate import Estimate, Options
from gapfit.inference.linear import LinearEstimator, prepare, require_solved
from gapfit.inference.weighting import RESTS_ON, Kriging, Weighting
from gapfit.noise.spectrum import spectral_index
from gapfit.record.record import Record

_TOLERANCE = 1e-5
_WEIGHTS_TOLERANCE = 1e-11  # weights meet series that are not filled, so they err in first order


def fit(record: Record, options: Options) -> Estimate:
    assert options.psd is not None
    spectrum = tabulate(options.psd, len(record.y), record.fs)
    covariance = Circulant(spectrum, record.observed, record.fs, Reach.FINE, options.solver)
    weighting = Kriging(record, covariance, _TOLERANCE, _TOLERANCE)
    budget = weighting.budget()
    loose = budget.constant & diverges(spectrum)
    steep = spectral_index(spectrum, record.fs / covariance.circle.size) > STEEPEST_INDEX
    return Estimate(
        method="gls",
        beta=weighting.beta,
        cov=weighting.cov,
        dof=np.full(len(weighting.beta), np.inf),
        spectrum=spectrum,
        converged=covariance.converged,
        iterations=1,
        seed=options.seed,
        notes=(
            *notes.convergence(True, covariance.converged, 1),
            *notes.drifting(record.names, (budget.slope > RESTS_ON) & steep),
        ),
        undetermined=tuple(compress(record.names, loose)),
    )


def estimator(
    design: Floats, observed: Window, psd: PSD, fs: float, errors: ErrorBars | None = None
) -> LinearEstimator:
    with use_threads():
        model, covariance = prepare(design, observed, psd, fs, errors)
        weighting = Weighting(model, covariance, _WEIGHTS_TOLERANCE)
        require_solved(covariance)
        weights = np.zeros(model.basis.shape)
        for row, response in enumerate(weighting.regression.responses(weighting.to_beta)):
            weights[row] = covariance.solver.precision_times(response)
        return LinearEstimator(model, weights, weighting.cov)
