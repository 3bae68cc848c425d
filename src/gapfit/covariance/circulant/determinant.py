"""The log-determinant of a stationary covariance over the observed samples.

With T the Toeplitz covariance of all the samples, Jacobi's identity gives log |T| + log |(T⁻¹)_mm|.
The smaller of Σ and (T⁻¹)_mm is factorised. Where both are too large, the Kalman filter of an
autoregression estimates the second term.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky

from gapfit.arrays import Floats, Integers, Window
from gapfit.covariance.kalman import kalman_filter, whitening_filter
from gapfit.covariance.numerics.compiled import compiled
from gapfit.covariance.numerics.fourier import irfft
from gapfit.covariance.numerics.levinson import autocovariance, predict
from gapfit.covariance.spectral.spectrum import Predictor
from gapfit.data.windows import observed_span

MOST_ROWS = 5000  # of a matrix to factorise: 200 MB, and a second or two
_MOST_SAMPLES = 100_000  # the recursion for T⁻¹ takes their square


class Determinant(NamedTuple):
    log: float
    error: float  # an estimate; 0 if the log is exact but for rounding


def log_determinant(
    eigenvalues: Floats, observed: Window, extra: Floats | None = None
) -> Determinant:
    """`extra` is a further variance of each sample."""
    span = observed_span(observed)
    observed, extra = observed[span], None if extra is None else extra[span]
    lags = irfft(eigenvalues, 2 * (len(eigenvalues) - 1))[: len(observed)]
    known, gaps = np.flatnonzero(observed), np.flatnonzero(~observed)
    by_gaps = len(gaps) == 0 or (len(gaps) <= MOST_ROWS and len(observed) <= _MOST_SAMPLES)
    by_gaps &= extra is None
    if len(known) <= (min(len(gaps), MOST_ROWS) if by_gaps else MOST_ROWS):
        matrix = np.array([lags[np.abs(known - grid_point)] for grid_point in known])
        if extra is not None:
            matrix[np.diag_indices(len(known))] += extra[known]
        return Determinant(_of_matrix(matrix), 0.0)
    taps, variances = predict(lags)
    whole = float(np.log(variances).sum())
    if by_gaps:
        inverse = _of_matrix(_inverse_among(taps, gaps)) - len(gaps) * np.log(variances[-1])
        return Determinant(whole + inverse, 0.0)
    # The gaps' share feels little of the far past, and settles about as 1 / order.
    order = len(whitening_filter(eigenvalues, observed, extra, excess=0.0).taps) - 1
    share, rough = (_gaps_share(eigenvalues, observed, extra, p) for p in (order, order // 4))
    return Determinant(whole + share, abs(share - rough))


def _of_matrix(matrix: Floats) -> float:
    if not len(matrix):
        return 0.0
    root = cholesky(matrix.T, overwrite_a=True, check_finite=False)
    return 2 * float(np.log(np.diag(root)).sum())


def _gaps_share(eigenvalues: Floats, observed: Window, extra: Floats | None, order: int) -> float:
    """log |(T⁻¹)_mm| for the autoregression of this order, with what `extra` adds."""
    taps, variances = predict(autocovariance(eigenvalues, order))
    n, predictor = len(observed), Predictor(taps, float(variances[-1]), extra)
    whole = np.log(variances[:-1]).sum() + (n - order) * np.log(variances[-1])
    return float(kalman_filter(np.empty((0, n)), observed, predictor)[1] - whole)


@compiled
def _inverse_among(taps: Floats, gaps: Integers) -> Floats:
    """The lower triangle of (T⁻¹)_mm times the variance of T's longest predictor (Trench 1964)."""
    n, found = len(taps), 0
    matrix, diagonals = np.zeros((len(gaps), len(gaps))), np.zeros(n)
    flipped, mirror = taps[::-1].copy(), np.append(taps[1:], 0.0)
    for i in range(gaps[-1] + 1 if len(gaps) else 0):
        # Entry (i, i − d) is entry (i − 1, i − 1 − d) plus two products.
        forward, backward = flipped[n - 1 - i :], mirror[n - 1 - i :]
        a, b = forward[0], backward[0]
        for d in range(i + 1):
            diagonals[d] += a * forward[d] - b * backward[d]
        if i == gaps[found]:
            for column in range(found + 1):
                matrix[found, column] = diagonals[i - gaps[column]]
            found += 1
    return matrix
