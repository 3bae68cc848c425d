"""The algebra of one noise on one window, and the choice of how to do it."""

from typing import Any

import numpy as np

from gapfit.arrays import Floats, Window
from gapfit.covariance.circulant import Circulant, ErrorBars
from gapfit.covariance.circulant.circle import Reach
from gapfit.covariance.dense import Dense
from gapfit.covariance.interface import Covariance
from gapfit.data.windows import longest_gap
from gapfit.noise.spectrum import Predictor, Spectrum

_LONG_GAP = 1024  # a short pad ties the record's ends together, which only long memory can feel
_DENSE_SAMPLES, _USUAL_SOLVES = 500, 5  # a factorisation of that size costs about so many solves
_LARGEST_DENSE = 2000
_DENSE_RANGE = 1e10  # of the spectrum, so that its floor keeps six digits in the matrix
_CLIFF = 1e3  # between neighbouring frequencies; a power law would have to pass f^-10


def covariance_for(
    spectrum: Spectrum,
    observed: Window,
    fs: float,
    *,
    fine: bool = False,
    whole: bool = False,
    errors: ErrorBars | None = None,
) -> Covariance:
    """The covariance with which to fill the gaps. `fine` and `whole` ask for that `Reach`."""
    reach = reach_for(spectrum, observed, fine=fine, whole=whole)
    circulant = Circulant(spectrum, observed, fs, reach, errors=errors)
    if whole and not fine and _has_cliff(circulant.circle.eigenvalues):
        return covariance_for(spectrum, observed, fs, fine=True, errors=errors)
    return factorised_for(circulant, _USUAL_SOLVES)


def factorised_for(covariance: Covariance, solves: int) -> Covariance:
    """As a full matrix, where that costs less than so many solves."""
    most = min(_DENSE_SAMPLES * (solves / _USUAL_SOLVES) ** (1 / 3), _LARGEST_DENSE)
    if not isinstance(covariance, Circulant) or len(covariance.observed) > most:
        return covariance
    eigenvalues = covariance.circle.eigenvalues
    if eigenvalues.max() < _DENSE_RANGE * eigenvalues.min():
        return Dense(covariance.matrix(), covariance.observed)
    return covariance


def reach_for(
    spectrum: Spectrum, observed: Window, *, fine: bool = False, whole: bool = False
) -> Reach:
    if fine:
        return Reach.FINE
    needed = whole or spectrum.rings or longest_gap(observed) >= _LONG_GAP
    return Reach.WHOLE if needed else Reach.SHORT


def _has_cliff(eigenvalues: Floats) -> bool:
    """Whether the noise rings for so long that a circle of twice the record ties its ends."""
    return bool(np.abs(np.diff(np.log(eigenvalues[1:]))).max(initial=0) > np.log(_CLIFF))


def predictor_for(
    spectrum: Spectrum, observed: Window, fs: float, errors: ErrorBars | None = None, **limits: Any
) -> Predictor:
    """The filter that whitens noise of this spectrum, within the `limits` of `whitening_filter`."""
    exact = None if errors else spectrum.predictor()
    return exact or Circulant(spectrum, observed, fs, Reach.WHOLE, errors=errors).predictor(
        **limits
    )
