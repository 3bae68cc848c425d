"""Weighting by a known PSD, on the smallest circle that gives the answer of the fine one."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gapfit.arrays import PSD, Floats, Window
from gapfit.covariance import Circulant, ErrorBars, Reach
from gapfit.covariance.circulant.circle import Circle
from gapfit.covariance.circulant.given import pad_errors
from gapfit.fitting.weighting import Weighting
from gapfit.fourier import LONG_RECORD
from gapfit.threads import in_parallel

_EXACT = 1e-5  # the tolerance of that fill
_ENOUGH = 1e-2  # variances err by its square, which is then far below what the pad may do
_PAD_ERROR = 2e-3  # the share of a variance that a short pad may misstate, or waste

Weighted = TypeVar("Weighted", bound=Weighting)


def weigh(
    build: Callable[[Circulant, float], Weighted],
    psd: PSD,
    observed: Window,
    fs: float,
    solver: str = "missing",
    errors: ErrorBars | None = None,
) -> Weighted:
    """What `build` makes of a covariance and the tolerance of the design's fills."""
    fine = Circulant(psd, observed, fs, Reach.FINE, solver, errors)
    if len(observed) <= LONG_RECORD:
        return build(fine, _EXACT)
    weighting = build(Circulant(psd, observed, fs, Reach.SHORT, solver, errors), _ENOUGH)
    if weighting.covariance.converged and _pad_suffices(weighting, fine.circle):
        return weighting
    del weighting  # frees its memory first
    # What ties the ends together also slows the solver, so that a loose fill would stop too soon.
    return build(fine, _EXACT)


def _pad_suffices(weighting: Weighting, fine: Circle) -> bool:
    """Judges independent combinations of the coefficients, so that no correlation hides a fault."""
    regression, circle = weighting.regression, weighting.covariance.circle
    n, root = len(weighting.design.observed), np.linalg.cholesky(regression.covariance[:-1, :-1])
    combinations = np.pad(np.linalg.inv(root), ((0, 0), (0, 1)))  # the last column is the slope

    def error(combination: Floats) -> float:
        response = regression.responses(combination)[: len(circle.eigenvalues)]
        return max(pad_errors(response, circle, fine, n))

    return all(found < _PAD_ERROR for found in in_parallel(error, combinations))
