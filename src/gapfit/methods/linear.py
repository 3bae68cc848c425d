"""An estimator for a known PSD, as weights that serve any number of series."""

import math
from dataclasses import dataclass

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.covariance.choice import SLOW_FITTING, backend_for
from gapfit.covariance.solution import Embedded
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.data.axis import check_rate
from gapfit.data.design import Design
from gapfit.data.limits import require_room


@dataclass(frozen=True, eq=False)
class LinearEstimator:
    design: Design
    weights: Floats | None  # (K, N): what the OLS residuals add to the OLS estimate
    cov: Floats

    def apply(self, y: Floats) -> Floats:
        """β for a series; its missing samples are not read."""
        coefficients, residuals = self.design.project(np.where(self.design.observed, y, 0.0))
        beta = self.design.to_beta @ coefficients
        return beta if self.weights is None else beta + self.weights @ residuals


def checked(design: Floats, observed: Window) -> Design:
    """The design on its window, from a user's arguments."""
    window, shape = np.asarray(observed), getattr(design, "shape", ())
    require_room(SLOW_FITTING, window.size, math.prod(shape[1:]), doing="the bound")
    if window.ndim != 1 or not (window.dtype == bool or np.isin(window, (0, 1)).all()):
        raise ValueError("the window must be a one-dimensional boolean array, True where observed")
    return Design.build(design, window.astype(bool), getattr(design, "columns", None))


def prepare(design: Floats, observed: Window, psd: PSD, fs: float) -> tuple[Design, Embedded]:
    """Check the arguments that describe an experiment, and embed its PSD."""
    model = checked(design, observed)
    return model, backend_for(NoiseValues(psd), model.observed, check_rate(fs), Resolution.FINE)
