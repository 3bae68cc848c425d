"""The share of the noise's power that survives the gaps, the pad and the regression.

Simulated noise z* goes through the same linear steps as the data, giving ẑ*. In each bin,
keep = |ẑ*|² / (|ẑ*|² + |z* − ẑ*|²), summed over the bin and the probes.
"""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats, Integers
from gapfit.compiled import compiled
from gapfit.fourier import in_parallel
from gapfit.solvers.regression import Regression
from gapfit.spectral.bins import Bins

_PHASES = np.array([1, -1, 1j, -1j])
_LEAST_KEEP = 1e-9


class Probe:
    """One simulated series, made of the same random numbers for every trial spectrum.

    Only its phases are random: a trace is estimated best with amplitudes that do not scatter.
    """

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._phases = rng.integers(4, size=size // 2 + 1, dtype=np.int8)
        self._phases[[0, -1]] %= 2
        self._sign = rng.choice([-1.0, 1.0])
        # z* − ẑ* before the regression. It lies in the gaps, so it is a valid first guess.
        self._error = np.zeros(size // 2 + 1, np.complex128)

    def run(
        self, regression: Regression, amplitudes: Floats, bins: Bins, tolerance: float
    ) -> Floats:
        """The kept and the lost power in each bin, before and after the regression: (2, 2, bins)."""
        solver, series = regression.solver, self._error
        _take_from_noise(series, self._phases, amplitudes)
        solver.fill(series, tolerance)
        before = _split_power(series, self._phases, amplitudes, bins.edges)
        slope = self._sign * np.sqrt(solver.circle.slope_variance)
        coefficients = regression.coefficients(series, slope=slope)
        regression.subtract(series, coefficients)
        after = _split_power(series, self._phases, amplitudes, bins.edges)
        regression.subtract(series, -coefficients)
        _take_from_noise(series, self._phases, amplitudes)
        return np.array([before, after])


def survival(probes: list[Probe], regression: Regression, bins: Bins, tolerance: float) -> Floats:
    """`keep` in each bin, before and after the regression: (2, bins)."""
    circle = regression.solver.circle
    amplitudes = np.sqrt(circle.eigenvalues * circle.size)
    power = np.sum(in_parallel(lambda p: p.run(regression, amplitudes, bins, tolerance), probes), 0)
    return np.maximum(power[:, 0] / power.sum(axis=1), _LEAST_KEEP)


@compiled
def _take_from_noise(series: Complexes, phases: NDArray, amplitudes: Floats) -> None:
    """series ← z* − series."""
    for k in range(len(series)):
        series[k] = _PHASES[phases[k]] * amplitudes[k] - series[k]


@compiled
def _split_power(series: Complexes, phases: NDArray, amplitudes: Floats, edges: Integers) -> Floats:
    power = np.empty((2, len(edges) - 1))
    for b in range(len(edges) - 1):
        kept = lost = 0.0
        for k in range(edges[b], edges[b + 1]):
            scale, phase = 1 / amplitudes[k], _PHASES[phases[k]]
            real, imag = series[k].real * scale, series[k].imag * scale
            kept += real**2 + imag**2
            lost += (phase.real - real) ** 2 + (phase.imag - imag) ** 2
        power[0, b], power[1, b] = kept, lost
    return power
