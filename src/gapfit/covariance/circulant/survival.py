"""The share of the noise's power that survives the gaps, the pad and the regression.

Simulated noise z* goes through the same linear steps as the data, giving ẑ*. In each bin,
keep = |ẑ*|² / (|ẑ*|² + |z* − ẑ*|²), summed over the bin and the probes.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.ndimage import uniform_filter1d

from gapfit.arrays import Complexes, Floats
from gapfit.covariance.circulant.circle import Circle, Outline
from gapfit.covariance.circulant.probe import Probes
from gapfit.covariance.circulant.regression import Regression
from gapfit.covariance.circulant.solver import Solver
from gapfit.fourier import irfft
from gapfit.noise.bins import Bins
from gapfit.noise.model import Band
from gapfit.threads import in_parallel

_PHASES = np.array([1, -1, 1j, -1j], np.complex64)
_EXACT_CYCLES = 4  # a record; a trend's interval hangs on each of these
_SLOW_CYCLES, _SLOW_PROBES = 128, 8  # above, a bin is five cycles wide, and averages its noise
_SLOW_TOLERANCE = 1e-2
_STALE = 1.5  # a change of the spectrum's shape by less moves `keep` by a few percent
_TRUSTED, _NEIGHBOURS = (0.3, 0.6), 9  # keep over that of white noise, averaged over so many bins
_LEAST_SHARE = 0.01  # of what the gaps keep: where a term takes all, the estimate may go negative
_LEAST_KEEP = 1e-9


def _turns(indices: NDArray, probes: int) -> NDArray[np.complexfloating]:
    """(probes, indices) The phases that move a series round the circle in even steps.

    Over such probes, what the pad, long gaps and the regression exchange between two Fourier
    indices cancels exactly, unless those lie a multiple of `probes` apart.
    """
    return np.exp((2j * np.pi / probes) * np.outer(np.arange(probes) + 0.5, indices))


def _in_quadrature(white: NDArray, rng: np.random.Generator, count: int) -> Floats:
    """Samples of unit variance, whose power adds to that of `white` at each frequency exactly."""
    size, turned = 2 * (len(white) - 1), white * rng.choice([1j, -1j], len(white))
    turned[[0, -1]] = rng.choice([1, -1], 2)
    return irfft(turned, size)[:count] * np.sqrt(size)


def probe_phases(size: int, probes: int, rng: np.random.Generator) -> Iterator[NDArray]:
    """The transforms of white probes. Only their phases are random: amplitudes that scatter would
    add noise to a trace."""
    count = size // 2 + 1
    common = _PHASES[rng.integers(4, size=count, dtype=np.int8)]
    for turns in _probe_turns(probes)[:, 1:]:
        white = np.tile(turns, -(-count // probes))[:count]
        white *= common
        white[[0, -1]] = np.sqrt(2) * (white[[0, -1]] * np.exp(0.25j * np.pi)).real
        yield white


def _probe_turns(probes: int) -> NDArray:
    # The half parts each index from its mirror, and the slope takes the place before the first.
    return _turns(np.arange(probes + 1) + 0.5, probes).astype(np.complex64)


class Survival:
    """Measures `keep` on the circle of a solver, whose samples' own errors the probes get too."""

    def __init__(
        self, solver: Solver, probes: int, seed: int, storage: DTypeLike = np.complex128
    ) -> None:
        self.probes = Probes(solver, self._whites(solver, probes, seed), storage)
        self._slopes = np.sqrt(2) * _probe_turns(probes)[:, 0].real.astype(np.float64)

    def _whites(self, solver: Solver, probes: int, seed: int) -> Iterator[NDArray]:
        rng = np.random.default_rng(seed)
        for white in probe_phases(solver.circle.size, probes, rng):
            yield solver.with_errors(white, partial(_in_quadrature, white, rng))

    def __call__(
        self,
        regression: Regression,
        bins: Bins,
        tolerance: float,
        weighted: list[Floats] | None = None,
    ) -> Floats:
        """`keep` in each bin, before and after the regression: (2, bins).

        A list that is passed as `weighted` gets Σ⁻¹ times the residuals of each probe.
        """
        solver, kept = regression.solver, {}
        self.probes.fill(tolerance)

        def run(index: int) -> Floats:
            power, residuals = self._regress(index, regression, bins)
            if weighted is not None:
                kept[index] = solver.precision_times(residuals, tolerance) * self.probes.unit
            return power

        power = np.sum(in_parallel(run, range(len(self._slopes))), axis=0)
        if weighted is not None:
            weighted += [kept[index] for index in sorted(kept)]
        return shares_kept(power)

    def _regress(self, index: int, regression: Regression, bins: Bins) -> tuple[Floats, NDArray]:
        """One probe's `split_power` before and after the regression; and its residuals."""
        probes, circle = self.probes, regression.solver.circle
        filled = probes.filled[index].copy()
        before = probes.split(index, filled, bins.edges)
        slope = self._slopes[index] * np.sqrt(circle.slope_variance) / probes.unit
        regression.subtract(filled, regression.coefficients(filled, slope=slope))
        return np.array([before, probes.split(index, filled, bins.edges)]), filled


def shares_kept(power: Floats) -> Floats:
    """From rows of `split_power`."""
    return np.maximum(power[:, 0] / power.sum(axis=1), _LEAST_KEEP)


class SlowSurvival:
    """Measures `keep` at each of the lowest Fourier indices, on which trends and steps rest.

    There a bin is one index wide, and `Survival` is noisy. These probes hold no other frequency, so
    none leaks in, and keep = Re(conj(z*) ẑ*) / |z*|². The slowest waves have a probe for each sine
    and cosine, which is exact.
    """

    def __init__(self, band: Band) -> None:
        size, stretch = band.size, band.stretch
        exact, last = (
            min(round(x * stretch), size // 2 - 1) for x in (_EXACT_CYCLES, _SLOW_CYCLES)
        )
        common = _PHASES[np.random.default_rng(0).integers(4, size=last + 1)]
        self._exact, self._unmasked, self._probes = exact, band.observed_share / stretch, []
        for first, stop, count in ((1, exact + 1, 2 * exact), (exact + 1, last + 1, _SLOW_PROBES)):
            indices = np.arange(first, stop)
            whites = np.zeros((count, last + 1), np.complex128)
            whites[:, indices] = common[indices] * _turns(indices - 0.5, count)
            self._probes += [(white, 1 / count) for white in whites]
        self._measured: tuple[Outline, Floats] | None = None

    @property
    def in_use(self) -> bool:
        """A fit that turned it off and on could not settle."""
        return self._measured is not None

    def improve(
        self, rough: Floats, regression: Regression, bins: Bins, gain: Floats | None = None
    ) -> Floats:
        """What `Survival` gave, with its lowest bins measured anew. Both are times any `gain`."""
        circle = regression.solver.circle
        if gain is not None:
            circle = Circle(circle.eigenvalues * gain, circle.slope_variance)
        if self._measured is None or circle.distance(self._measured[0]) > _STALE:
            keep = self._measure(regression)
            self._measured = circle.outline, keep if gain is None else keep * gain[: keep.shape[1]]
        keep = self._measured[1]
        edges = bins.edges[bins.edges <= keep.shape[1]]
        low = np.add.reduceat(keep[:, : edges[-1]], edges[:-1], axis=1) / np.diff(edges)
        count, inexact = low.shape[1], edges[1:] > self._exact + 1
        # Where the gaps leave little, it is `Survival` that is the less noisy.
        level = uniform_filter1d(rough[0, :count], _NEIGHBOURS, mode="nearest")
        trust = np.where(inexact, np.interp(level / self._unmasked, _TRUSTED, (0, 1)), 1.0)
        low = np.maximum(trust * low + (1 - trust) * rough[:, :count], _LEAST_SHARE * level)
        return np.hstack([low, rough[:, count:]])

    def _measure(self, regression: Regression) -> Floats:
        solver, circle = regression.solver, regression.solver.circle
        low = slice(len(self._probes[0][0]))
        amplitudes = np.sqrt(circle.eigenvalues[low] / circle.eigenvalues[low].min())

        def run(probe: tuple[Complexes, float]) -> Floats:
            white, weight = probe
            filled = np.zeros_like(regression.transforms[0])
            filled[low] = white * amplitudes
            solver.fill(filled, _SLOW_TOLERANCE)
            fitted = regression.coefficients(filled) @ regression.transforms[:, low]
            kept = np.array([filled[low], filled[low] - fitted])
            return (white.conj() * kept).real * (weight / amplitudes)

        return np.sum(in_parallel(run, self._probes), axis=0)
