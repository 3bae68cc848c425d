"""OLS and GLS for a known PSD, as weights that serve any number of series."""

from dataclasses import dataclass

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.estimators.design import Design
from gapfit.estimators.weighting import Weighting
from gapfit.fourier import irfft, rfft, use_threads
from gapfit.models.spectra import check_rate
from gapfit.solvers.circle import Circle, fine_circle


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
    weighting = Weighting(design, observed, circle, "missing", tolerance)
    if not weighting.solver.converged:
        raise ValueError("the solver did not converge: the PSD has too much range for these gaps")
    return weighting


def ols_spread(design: Design, circle: Circle) -> tuple[Floats, Floats]:
    """The covariance of OLS (Eq. 5) is the sum of the outer products of these two.

    They are its weights' transforms (K, 2 × frequencies) and their slopes (K,), each scaled by
    the noise there.
    """
    weights = design.to_beta @ design.basis
    amplitudes = circle.eigenvalues * np.sqrt(circle.weights)
    transforms = np.empty((len(weights), len(amplitudes)), np.complex128)
    for row, series in enumerate(weights):
        transforms[row] = rfft(series, circle.size) * amplitudes
    ramp = np.arange(weights.shape[1]) - (weights.shape[1] - 1) / 2
    return transforms.view(np.float64), weights @ ramp * np.sqrt(circle.slope_variance)


def ols_estimator(design: Floats, observed: Window, psd: PSD, fs: float) -> LinearEstimator:
    with use_threads():
        model, window, circle = prepare(design, observed, psd, fs)
        waves, slopes = ols_spread(model, circle)
        return LinearEstimator(model, window, None, waves @ waves.T + np.outer(slopes, slopes))


def gls_estimator(design: Floats, observed: Window, psd: PSD, fs: float) -> LinearEstimator:
    with use_threads():
        model, window, circle = prepare(design, observed, psd, fs)
        # Weights meet series that are not filled, so their error is of first order.
        weighting = solved(model, window, circle, 1e-11)
        weights = np.zeros(model.basis.shape)
        for row, response in enumerate(weighting.regression.responses(weighting.to_beta)):
            weights[row] = irfft(response / circle.eigenvalues, circle.size)[: len(window)] * window
        return LinearEstimator(model, window, weights, weighting.cov)
