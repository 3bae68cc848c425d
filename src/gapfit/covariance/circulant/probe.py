"""Simulated noise z*, passed through a solver to see what the gaps take from it (Appendix B)."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gapfit.covariance.circulant.passes import change_amplitudes
from gapfit.covariance.circulant.solver import Solver


class Probe:
    """One series, made of the same random numbers for every trial spectrum, so that an iteration
    can settle. Its transform is `white` times the amplitudes of the spectrum."""

    def __init__(self, white: NDArray[np.complexfloating], storage: DTypeLike) -> None:
        self.white = white.astype(np.complex64, copy=False)
        self._series = np.zeros(len(white), storage)
        self._amplitudes = np.zeros(len(white), self._series.real.dtype)

    def filled(self, solver: Solver, amplitudes: NDArray, tolerance: float) -> NDArray:
        """The transform of ẑ*, which is z* filled. The next call overwrites it."""
        # The last error lies in the gaps, so the new z* with that error is a valid first guess.
        self._move_to(amplitudes)
        solver.fill(self._series, tolerance)
        return self._series

    def error(self) -> NDArray:
        """The transform of the last ẑ* − z*, in the place of ẑ*."""
        self._move_to(np.zeros_like(self._amplitudes))
        return self._series

    def _move_to(self, amplitudes: NDArray) -> None:
        change_amplitudes(self._series, self.white, self._amplitudes, amplitudes)
        self._amplitudes = amplitudes


class Amplitudes:
    """Those of a solver's noise, as probes need them. In single precision they are in a `unit`,
    since the data may have any size."""

    def __init__(self, solver: Solver, storage: DTypeLike) -> None:
        self._type = np.finfo(storage).dtype
        self.unit = np.sqrt(solver.circle.eigenvalues[-1]) if self._type == np.float32 else 1.0

    def __call__(self, solver: Solver) -> NDArray:
        if self._type == np.float64:
            return solver.amplitudes()
        circle, squares = solver.circle, np.empty(len(solver.weights), np.float32)
        np.multiply(circle.eigenvalues, circle.size / self.unit**2, out=squares)
        return np.sqrt(squares, out=squares)
