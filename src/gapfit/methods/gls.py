"""Generalised least squares with a known PSD (Eq. 12)."""

from functools import partial
from itertools import compress

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.covariance import Circulant, ErrorBars, Reach
from gapfit.covariance.circulant.circle import STEEPEST_INDEX
from gapfit.covariance.circulant.given import diverges, tabulate
from gapfit.data.axis import check_rate
from gapfit.data.record import Record
from gapfit.fitting import notes
from gapfit.fitting.estimate import Estimate, Options
from gapfit.fitting.known import weigh
from gapfit.fitting.weighting import RESTS_ON, Kriging, Weighting
from gapfit.methods.linear import LinearEstimator, checked, require_solved
from gapfit.noise.spectrum import spectral_index
from gapfit.threads import use_threads

_MISS = 2e-3  # of its error: how far the fills may move an estimate, at worst
_WEIGHTS_TOLERANCE = 1e-11  # weights meet series that are not filled, so they err in first order


def fit(record: Record, options: Options) -> Estimate:
    assert options.psd is not None
    spectrum = tabulate(options.psd, len(record.y), record.fs)
    build = partial(_kriging, record, options.psd)
    weighting = weigh(build, options.psd, record.observed, record.fs, options.solver)
    budget, covariance = weighting.budget(), weighting.covariance
    loose = budget.constant & diverges(spectrum)
    steep = spectral_index(spectrum, record.fs / Reach.FINE.size(len(record.y))) > STEEPEST_INDEX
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


def _kriging(record: Record, psd: PSD, covariance: Circulant, tolerance: float) -> Kriging:
    """β errs by the product of two fills' errors: a column's, and that of the residuals.

    The norm of those is √N, unless the error of OLS, which they hold at first, is larger still.
    """
    norm = np.sqrt(len(record.y))
    fill_tolerance = min(tolerance, _MISS / (tolerance * norm))
    kriging = Kriging(record, covariance, tolerance, fill_tolerance)
    moved = np.abs(kriging.beta - record.least_squares[0]) / np.sqrt(np.diag(kriging.cov))
    if moved.max(initial=0) > norm:
        kriging.update(psd, tolerance, fill_tolerance, final=False)
    return kriging


def estimator(
    design: Floats, observed: Window, psd: PSD, fs: float, errors: ErrorBars | None = None
) -> LinearEstimator:
    with use_threads():
        model = checked(design, observed)

        def build(covariance: Circulant, _: float) -> Weighting:
            return Weighting(model, covariance, _WEIGHTS_TOLERANCE)

        weighting = weigh(build, psd, model.observed, check_rate(fs), errors=errors)
        require_solved(weighting.covariance)
        weights = np.zeros((model.rank, len(model.observed)))
        for row, response in enumerate(weighting.regression.responses(weighting.to_beta)):
            weights[row] = weighting.solver.precision_times(response)
        return LinearEstimator(model, weights, weighting.cov)
