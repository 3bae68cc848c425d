"""Residuals as one-step prediction errors, for checking a fit."""

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.solvers.banded import row_widths
from gapfit.solvers.circle import Circle, full_circle
from gapfit.solvers.kalman import kalman_whiten
from gapfit.solvers.levinson import autocovariance, predict
from gapfit.spectral.autoregression import Autoregression

_MAX_ORDER = 4096
_EXCESS = 1e-4  # of prediction variance that a lower order may leave
_WORK = 4e9  # multiplications for the filter: a few seconds


def whiten(residuals: Floats, spectrum: PSD, fs: float) -> Floats:
    """Each residual less its prediction from those before it, over that prediction's error.

    They are independent with unit variance if the spectrum is right, and NaN where missing.
    """
    observed = ~np.isnan(residuals)
    model = whitening_model(spectrum, observed, fs)
    series = np.where(observed, residuals, 0.0)[None]
    whitened = kalman_whiten(series, observed, model.predictor, model.variance)[0]
    return np.where(observed, whitened, np.nan)


def whitening_model(spectrum: PSD, observed: Window, fs: float) -> Autoregression:
    """The autoregression that `whiten` predicts with. It follows no detail below fs / order."""
    if isinstance(spectrum, Autoregression):
        return spectrum
    eigenvalues = Circle.build(spectrum, full_circle(len(observed)), fs).eigenvalues
    lags = autocovariance(eigenvalues, _affordable_order(observed))
    variances = predict(lags)[1]
    order = np.argmax(variances <= variances[-1] * (1 + _EXCESS))
    return Autoregression(-predict(lags[: order + 1])[0][1:], float(variances[order]), fs)


def _affordable_order(observed: Window) -> int:
    """The filter's cost grows as the square of the missing samples within its order."""
    n, gaps, order = len(observed), np.flatnonzero(~observed), _MAX_ORDER
    while order > 64 and n * order + 2 * order * row_widths(gaps, order).sum() > _WORK:
        order //= 2
    return min(order, n - 1)
