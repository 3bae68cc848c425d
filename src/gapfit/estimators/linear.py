"""OLS and GLS for a known PSD, as weights that serve any number of series."""

from dataclasses import dataclass

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.estimators.design import Design
from gapfit.estimators.weighting import Weighting
from gapfit.fourier import irfft, rfft, use_threads
from gapfit.models.spectra import check_rate
from gapfit.solvers.circle import Circle, centred_ramp, fine_circle, gram_matrix
from gapfit.solvers.missing import MissingSolver


@dataclass(frozen=True, eq=False)
class LinearEstimator:
    design: Design
    observed: Window
    weights: Floats | None  # (K, N): what the OLS residuals add to the OLS estimate
    cov: Floats

    def apply(self, y: Floats) -> Floats:
        """β for a series; its missing samples are not read."""
        coefficients, residuals = self.design.project(np.where(self.observed, y, 0.0))
        beta = self.design.to_beta @ coefficients
        return beta if self.weights is None else beta + self.weights @ residuals


def prepare(design: Floats, observed: Window, psd: PSD, fs: float) -> tuple[Design, Window, Circle]:
    """Check the arguments that describe an experiment, and embed its PSD."""
    window = np.asarray(observed)
    if window.ndim != 1 or not (window.dtype == bool or np.isin(window, (0, 1)).all()):
        raise ValueError("the window must be a one-dimensional boolean array, True where observed")
    window = window.astype(bool)
    model = Design.build(design, window, getattr(design, "columns", None))
    return model, window, Circle.build(psd, fine_circle(len(window)), check_rate(fs))


def solved(design: Design, observed: Window, circle: Circle, tolerance: float) -> Weighting:
    """A `Weighting` for callers that have no way to flag a failure but to raise it."""
    weighting = Weighting(design, MissingSolver(observed, circle), tolerance)
    if not weighting.solver.converged:
        raise ValueError("the solver did not converge: the PSD has too much range for these gaps")
    return weighting


def ols_spread(weights: Floats, circle: Circle) -> tuple[Floats, Floats]:
    """The covariance (Eq. 5) of `weights @ noise`, and each row's variance from the mean alone."""
    transforms = np.empty((len(weights), len(circle.weights)), np.complex128)
    for row, series in enumerate(weights):
        transforms[row] = rfft(series, circle.size)
    gains = circle.eigenvalues**2 * circle.weights
    slopes = weights @ centred_ramp(weights.shape[1])
    cov = gram_matrix(transforms, gains) + circle.slope_variance * np.outer(slopes, slopes)
    return cov, gains[0] * transforms[:, 0].real ** 2


def ols_estimator(design: Floats, observed: Window, psd: PSD, fs: float) -> LinearEstimator:
    with use_threads():
        model, window, circle = prepare(design, observed, psd, fs)
        cov = ols_spread(model.to_beta @ model.basis, circle)[0]
        return LinearEstimator(model, window, None, cov)


def gls_estimator(design: Floats, observed: Window, psd: PSD, fs: float) -> LinearEstimator:
    with use_threads():
        model, window, circle = prepare(design, observed, psd, fs)
        # Weights meet series that are not filled, so their error is of first order.
        weighting = solved(model, window, circle, 1e-11)
        weights = np.zeros(model.basis.shape)
        for row, response in enumerate(weighting.regression.responses(weighting.to_beta)):
            weights[row] = irfft(response / circle.eigenvalues, circle.size)[: len(window)] * window
        return LinearEstimator(model, window, weights, weighting.cov)
