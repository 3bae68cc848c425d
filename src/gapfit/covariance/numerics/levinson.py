"""Linear prediction from an autocovariance, by the Schur and Levinson–Durbin recursions.

A predictor `a` has a[0] = 1, and turns a series x into the errors Σ a[j] x[t − j].
"""

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance.numerics.compiled import compiled, subroutine
from gapfit.covariance.numerics.fourier import irfft, rfft

_DIRECT_ORDER = 1024
_LARGEST_REFLECTION = 1 - 1e-13
_RANGE = 1e12  # rounding swamps a recursion on a spectrum with more range than this


def autocovariance(eigenvalues: Floats, lags: int) -> Floats:
    """Lags 0 to `lags` of a circulant, with a floor that keeps the recursion stable."""
    values = irfft(eigenvalues, 2 * (len(eigenvalues) - 1))[: lags + 1].copy()
    values[0] *= 1 + 1 / _RANGE
    return values


def predict(autocovariance: Floats) -> tuple[Floats, Floats]:
    """The predictor of the highest order, and the error variance at every order from 0."""
    if len(autocovariance) == 1:
        return np.ones(1), autocovariance.copy()
    scaled = autocovariance / autocovariance[0]
    reflections, (even, odd) = _schur(scaled[1:], scaled[:-1])
    variances = autocovariance[0] * np.cumprod(np.append(1.0, 1 - reflections**2))
    return np.append(even, 0.0) + np.append(0.0, odd), variances


def _schur(forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
    """Schur's recursion by halves, in O(n log² n) (Ammar and Gragg 1988).

    Returns the reflection coefficients, and the polynomials (u, v) of the lattice that they
    make: it maps forward and backward errors (f, b) to (u f + z v b, ṽ f + z ũ b).
    """
    n = len(forward)
    if n <= _DIRECT_ORDER:
        reflections, polynomials = np.empty(n), np.zeros((4, n))
        _schur_directly(forward.copy(), backward.copy(), reflections, *polynomials)
        return reflections, polynomials[:2]
    half = n // 2
    early, first = _schur(forward[:half], backward[:half])
    size = 1 << (n - 1).bit_length()
    series = (*first, *first[:, ::-1], forward, backward)
    u, v, u_flip, v_flip, f, b = (rfft(values, size) for values in series)
    forward, backward = irfft(u * f + v * b, size), irfft(v_flip * f + u_flip * b, size)
    late, second = _schur(forward[half:n], backward[half - 1 : n - 1])
    u_late, v_late = rfft(second[0], size), rfft(np.append(0.0, second[1]), size)
    joined = [u_late * u + v_late * v_flip, u_late * v + v_late * u_flip]
    return np.append(early, late), np.array([irfft(part, size)[:n] for part in joined])


@compiled
def _schur_directly(
    forward: Floats,
    backward: Floats,
    reflections: Floats,
    u: Floats,
    v: Floats,
    u_flip: Floats,
    v_flip: Floats,
) -> None:
    """In place, from polynomials of 0. The flipped are right-aligned, so a delay moves nothing."""
    n = len(forward)
    u[0] = u_flip[n - 1] = 1.0
    for order in range(n):
        k = -forward[order] / backward[0]
        if abs(k) > _LARGEST_REFLECTION:
            k = _LARGEST_REFLECTION if k > 0 else -_LARGEST_REFLECTION
        reflections[order] = k
        rotate(forward[order:], backward[: n - order], k)
        if order == 0:
            v[0] = v_flip[n - 1] = k
        else:
            rotate(u, v_flip[n - 1 - order :], k)
            rotate(v, u_flip[n - 1 - order :], k)


@subroutine
def rotate(first: Floats, second: Floats, reflection: float) -> None:
    """One stage of a lattice filter, in place, over the length of `second`."""
    for j in range(len(second)):
        a, b = first[j], second[j]
        first[j], second[j] = a + reflection * b, b + reflection * a


def step_up(reflections: Floats) -> Floats:
    """The predictor that has these reflection coefficients."""
    predictor = np.zeros(len(reflections) + 1)
    predictor[0] = 1.0
    for order, k in enumerate(reflections, 1):
        predictor[1 : order + 1] += k * predictor[order - 1 :: -1]
    return predictor


def step_down(predictor: Floats) -> Floats:
    """The reflection coefficients of a predictor."""
    reflections = np.empty(len(predictor) - 1)
    for order in range(len(predictor) - 1, 0, -1):
        k = min(max(float(predictor[order]), -_LARGEST_REFLECTION), _LARGEST_REFLECTION)
        reflections[order - 1] = k
        predictor = (predictor[:order] - k * predictor[order:0:-1]) / (1 - k * k)
    return reflections
