"""The default solver: conjugate gradients on the missing samples alone.

The conditional mean z_m = −Q_mm⁻¹ Q_mo z_o is the fill that minimises the energy zᵀ Q z.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats, Window
from gapfit.compiled import compiled
from gapfit.fourier import Plan, plan
from gapfit.solvers.circle import Circle
from gapfit.solvers.interface import Solver
from gapfit.solvers.preconditioner import GapLayout, Preconditioner

_MAX_ITERATIONS = 2000
_MAX_RESTARTS = 6
_SINGLE_RANGE = 1e9  # single precision serves spectra with less range than this
_STALE = 2.0  # a preconditioner serves until the spectrum's shape has changed by this factor


class MissingSolver(Solver):
    def __init__(self, observed: Window, circle: Circle) -> None:
        super().__init__(observed, circle)
        self.iterations = 0
        unwrapped = np.where(self.missing < np.argmax(observed), circle.size, 0) + self.missing
        self._layout = GapLayout(unwrapped, circle.size)
        self._precondition: Preconditioner | None = None
        self.update(circle)

    def update(self, circle: Circle) -> None:
        super().update(circle)
        self._floor = circle.eigenvalues.min()
        self._gain = self._floor / circle.eigenvalues  # Q, scaled to fit single precision
        self._single = bool(self._gain[1:].min() * _SINGLE_RANGE > 1)
        if self._precondition and circle.distance(self._precondition.circle) < _STALE:
            return
        self._precondition = None  # frees its memory before the next is made
        self._precondition = Preconditioner(self._layout, circle, single=self._single)

    def correction(self, transform: Complexes, tolerance: float) -> Floats:
        total, finished = self._minimise(transform, tolerance)
        # From a poor first guess, rounding ends a pass early; the next starts afresh from there.
        for _ in range(_MAX_RESTARTS):
            if finished:
                return total
            improved = transform.copy()
            self.add(improved, total)
            step, finished = self._minimise(improved, tolerance)
            total += step
        self.converged &= finished
        return total

    def solve(self, right: Floats, tolerance: float) -> Floats:
        """Q_mm⁻¹ times a vector, to a tolerance relative to the result."""
        fft = plan(self.circle.size, single=self._single)
        return self._descend(right.copy(), fft, lambda gained: tolerance**2 * gained)[0]

    def _minimise(self, transform: Complexes, tolerance: float) -> tuple[Floats, bool]:
        """One pass towards the fill. Returns its correction, and whether it is the last."""
        energy = self.circle.inner(transform, transform)
        if energy == 0:
            return np.zeros(len(self.missing)), True
        single = self._single and tolerance >= 1e-5
        resolution = 1e-5 if single else 1e-10  # of an energy that is found by subtraction
        fft = plan(self.circle.size, single=single)
        scale = np.sqrt(energy * self._floor)
        _multiply(transform, self._gain, 1 / scale, fft.transform)
        solution, gained = self._descend(
            self._gather(fft) * -scale,
            fft,
            lambda gained: tolerance**2 * max(energy - gained, resolution * energy),
        )
        return solution, bool(energy - gained > resolution * energy)

    def _descend(
        self, residual: Floats, fft: Plan, allowed: Callable[[float], float]
    ) -> tuple[Floats, float]:
        """Conjugate gradients, until the error's energy is what is `allowed` for that gained."""
        assert self._precondition is not None
        solution, gained = np.zeros(len(residual)), 0.0
        direction = self._precondition(residual)
        error = residual @ direction
        for iteration in range(_MAX_ITERATIONS):
            # The preconditioner can understate the error, so one step is always taken.
            if error == 0 or (iteration and abs(error) <= allowed(gained)):
                break
            product = self._apply(direction, fft)
            step = error / (direction @ product)
            solution += step * direction
            residual -= step * product
            gained += step * error
            preconditioned = self._precondition(residual)
            error, previous = residual @ preconditioned, error
            direction = preconditioned + (error / previous) * direction
            self.iterations += 1
        else:
            self.converged = False
        return solution, gained

    def _apply(self, values: Floats, fft: Plan) -> Floats:
        """Q_mm times a vector."""
        scale = np.abs(values).max()
        fft.signal[:] = 0
        fft.signal[self.missing] = values / scale
        fft.forward()
        _multiply(fft.transform, self._gain, 1.0, fft.transform)
        return self._gather(fft) * scale

    def _gather(self, fft: Plan) -> Floats:
        fft.backward()
        return fft.signal[self.missing].astype(np.float64) / (self._floor * self.circle.size)


@compiled
def _multiply(transform: NDArray, gain: Floats, scale: float, out: NDArray) -> None:
    for k in range(len(gain)):
        factor = gain[k] * scale
        out[k] = complex(transform[k].real * factor, transform[k].imag * factor)
