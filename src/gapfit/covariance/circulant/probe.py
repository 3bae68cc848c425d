"""Simulated noise z*, passed through a solver to see what the gaps take from it (Appendix B)."""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats
from gapfit.compiled import compiled
from gapfit.covariance.circulant.solver import Solver


class Probe:
    """One series, made of the same random numbers for every trial spectrum, so that an iteration
    can settle. Its transform is `white` times the amplitudes of the spectrum."""

    def __init__(self, white: NDArray[np.complexfloating]) -> None:
        self.white = white.astype(np.complex64, copy=False)
        self.last_error = np.zeros(len(white), np.complex128)

    def error(self, solver: Solver, amplitudes: Floats, tolerance: float) -> Complexes:
        """The transform of z* − ẑ*, where ẑ* is z* filled. The next call overwrites it."""
        # The last error lies in the gaps, so z* less that error is a valid first guess.
        take_from_noise(self.white, amplitudes, self.last_error, self.last_error)
        solver.fill(self.last_error, tolerance)
        take_from_noise(self.white, amplitudes, self.last_error, self.last_error)
        return self.last_error


@compiled
def take_from_noise(white: NDArray, amplitudes: Floats, series: Complexes, out: Complexes) -> None:
    """out ← z* − series."""
    for k in range(len(out)):
        real, imag = white[k].real * amplitudes[k], white[k].imag * amplitudes[k]
        out[k] = complex(real - series[k].real, imag - series[k].imag)
