"""The paper's solver (its Sec. IV B), which is the baseline and the check for the default one.

It iterates on the observed samples. Its preconditioner is the covariance times a taper of compact
support (Wendland 1995).
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, cg

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.banded import BandedFactor
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.numerics.fourier import irfft, rfft
from gapfit.covariance.numerics.levinson import autocovariance
from gapfit.covariance.spectral.embedding import Embedding

_TAPER_LAGS = 60
_MAX_ITERATIONS = 5000


class TaperedSolver(Solver):
    def __init__(self, observed: Window, embedding: Embedding) -> None:
        super().__init__(observed, embedding)
        self._rows = np.flatnonzero(observed)
        self.update(embedding)

    def update(self, embedding: Embedding) -> None:
        super().update(embedding)
        self._eigenvalues = embedding.eigenvalues / embedding.eigenvalues.mean()
        lags = min(_TAPER_LAGS, embedding.size // 2)
        distance = np.arange(lags + 1) / (lags + 1)
        wendland = (1 - distance) ** 4 * (1 + 4 * distance)  # positive definite, as it must be
        kernel = autocovariance(self._eigenvalues, lags) * wendland
        self._factor = BandedFactor(kernel, self._rows, single=False)

    def fill(self, transform: Complexes, tolerance: float) -> None:
        self._fill(transform, tolerance, cg)

    def fill_column(self, transform: Complexes, tolerance: float) -> None:
        """The paper solves for the design by BiCGSTAB (its Sec. V E)."""
        self._fill(transform, tolerance, bicgstab)

    def _fill(self, transform: Complexes, tolerance: float, iterate: Callable) -> None:
        series = irfft(transform, self.embedding.size)
        scale = np.linalg.norm(series[self._rows])
        if scale == 0:
            transform[:] = 0
            return
        shape = (len(self._rows),) * 2
        # A residual weighs most where the spectrum is lowest.
        floor = np.sqrt(self._eigenvalues.min() / self._eigenvalues.max())
        problem = {
            "A": LinearOperator(shape, lambda w: self._spread(w)[self._rows], dtype=np.float64),
            "b": series[self._rows] / scale,
            "M": LinearOperator(shape, self._factor.solve, dtype=np.float64),
            "rtol": max(tolerance * floor, 1e-12),
            "maxiter": _MAX_ITERATIONS,
        }
        weights, status = iterate(**problem)
        if status != 0:  # BiCGSTAB can break down
            weights, status = cg(**problem, x0=np.nan_to_num(weights))
        self.converged &= status == 0
        self.add(transform, scale * self._spread(weights)[self.missing] - series[self.missing])

    def _spread(self, weights: Floats) -> Floats:
        """C times a vector that lies on the observed samples."""
        series = np.zeros(len(self.observed))
        series[self._rows] = weights
        return irfft(rfft(series, self.embedding.size) * self._eigenvalues, self.embedding.size)
