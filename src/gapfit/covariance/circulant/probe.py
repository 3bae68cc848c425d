"""Probe vectors: simulated noise z*, filled by a solver to see what the gaps take from it.

M-ECM uses them as in the paper's Appendix B, and REML for a trace (`retained.py`). Every trial
spectrum gets common random numbers, so that an iteration can settle.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gapfit.arrays import Floats, Integers
from gapfit.covariance.circulant.solver import Solver
from gapfit.covariance.numerics.passes import change_amplitudes, split_power
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.threads import Work, in_parallel


class Probes:
    """The transform of each z* is its row of `whites` times the `amplitudes`.

    `filled` has the transforms of the fills ẑ*. In single precision those are divided by `unit`,
    since the data may have any size.
    """

    def __init__(self, solver: Solver, whites: Iterable[NDArray], storage: DTypeLike) -> None:
        self._solver, real = solver, np.finfo(storage).dtype
        self.unit = np.sqrt(solver.embedding.eigenvalues[-1]) if real == np.float32 else 1.0
        self.whites = [white.astype(np.complex64, copy=False) for white in whites]
        self.filled = [np.zeros(len(white), storage) for white in self.whites]
        self.amplitudes = np.zeros(len(solver.weights), real)
        self._embedding: Embedding | None = None  # that of the last fills

    def fills(self, tolerance: float) -> list[Work]:
        """Return the jobs that refill the probes, if the spectrum has moved. Run all of them."""
        if self._embedding is self._solver.embedding:
            return []
        old = self._follow_solver()

        def fill(series: NDArray, white: NDArray) -> None:
            # The last error lies in the gaps, so the new z* with that error is a valid first guess.
            change_amplitudes(series, white, old, self.amplitudes)
            self._solver.fill(series, tolerance)

        return [partial(fill, *pair) for pair in zip(self.filled, self.whites, strict=True)]

    def fill(self, tolerance: float) -> None:
        in_parallel(lambda job: job(), self.fills(tolerance))

    def fill_alike(self, tolerance: float) -> None:
        """`fill`, for `whites` that are independent draws."""
        self._rescale(self._follow_solver())
        self._solver.fill_alike(self.filled, tolerance)

    def split(self, index: int, series: NDArray, edges: Integers) -> Floats:
        """Return the retained and the lost power by bin, where `series` is what a probe became."""
        return split_power(series, self.whites[index], self.amplitudes, edges)

    def errors(self) -> list[NDArray]:
        """Turn `filled` into the transforms of ẑ* − z*, in place, and return those."""
        old, self.amplitudes = self.amplitudes, np.zeros_like(self.amplitudes)
        self._embedding = None
        self._rescale(old)
        return self.filled

    def _follow_solver(self) -> NDArray:
        """Take the amplitudes of the solver's spectrum, and return the old ones."""
        old, self.amplitudes = self.amplitudes, self._solvers_amplitudes()
        self._embedding = self._solver.embedding
        return old

    def _rescale(self, old: NDArray) -> None:
        for series, white in zip(self.filled, self.whites, strict=True):
            change_amplitudes(series, white, old, self.amplitudes)

    def _solvers_amplitudes(self) -> NDArray:
        if self.amplitudes.dtype == np.float64:
            return self._solver.amplitudes()
        embedding, squares = self._solver.embedding, np.empty_like(self.amplitudes)
        np.multiply(embedding.eigenvalues, embedding.size / self.unit**2, out=squares)
        return np.sqrt(squares, out=squares)
