"""Autoregressive spectra, fitted to a gapped series by Burg's method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats, Integers, Window
from gapfit.covariance.numerics.compiled import compiled, compiled_if_long
from gapfit.covariance.numerics.levinson import step_up
from gapfit.covariance.spectral.spectrum import Predictor, Spectrum

MAX_ORDER = 512
_STRETCH = 4096  # of samples in a part of a record: long beside the order, yet many fit in a part
_LARGEST_REFLECTION = 1 - 1e-12
_LEAST_TERMS = 20  # an order needs this many predictions inside runs, and as many as itself


@dataclass(frozen=True, eq=False)
class AutoregressiveSpectrum(Spectrum):
    """The process x[t] = Σ coefficients[j − 1] x[t − j] + e[t], where e has this `variance`."""

    coefficients: Floats
    variance: float
    fs: float

    def predictor(self) -> Predictor:
        return Predictor(np.append(1.0, -np.asarray(self.coefficients)), self.variance)

    def __call__(self, f: ArrayLike) -> Floats:
        angles = np.asarray(f, np.float64) * (2 * np.pi / self.fs)
        response = _squared_response(angles.ravel(), self.predictor().taps).reshape(angles.shape)
        return (2 * self.variance / self.fs) / response


def burg(
    x: Floats, observed: Window, fs: float, *, order: int | None = None, cap: int = MAX_ORDER
) -> AutoregressiveSpectrum:
    """Fit by Burg's method, pooled over the unbroken runs of a series that is 0 where missing.

    With no `order`, AIC chooses one up to `cap`. The order is never more than the runs support.
    """
    edges = np.flatnonzero(np.diff(observed, prepend=False, append=False))
    starts, lengths = edges[::2].copy(), edges[1::2] - edges[::2]
    highest = min(cap, lengths.sum() // 4) if order is None else order
    # At each order, the number of samples that have that many observed just before them.
    runs = np.bincount(np.minimum(lengths, highest + 1), minlength=highest + 2)
    terms = lengths.sum() - np.cumsum(np.cumsum(runs[::-1])[::-1][1 : highest + 1])
    terms = terms[terms >= np.maximum(_LEAST_TERMS, np.arange(1, highest + 1))]
    variance = float(x @ x) / lengths.sum()
    forward, reflections = x / np.sqrt(variance), np.zeros(len(terms))
    _lattice(forward, forward.copy(), starts, lengths, reflections)
    shrinkage = np.log1p(-(reflections**2))
    if order is None:
        order = int(np.argmin(np.append(0.0, np.cumsum(terms * shrinkage + 2))))
    variance *= np.exp(shrinkage[:order].sum())
    return AutoregressiveSpectrum(-step_up(reflections[:order])[1:], variance, fs)


def spread_part(x: Floats, observed: Window, count: int) -> tuple[Floats, Window]:
    """Stretches from all over a series, a gap apart, that hold about `count` observed samples.

    A series with less than twice as many comes back whole, as does one that is 0 in all of them.
    """
    starts = range(0, len(x), _STRETCH)
    held = np.array([np.count_nonzero(observed[start : start + _STRETCH]) for start in starts])
    if (every := held.sum() // count) < 2:
        return x, observed
    # Counting observed samples, not grid points, no pattern of gaps can leave the part empty.
    chosen = (held > 0) & ((np.cumsum(held) - held) // _STRETCH % every == 0)
    grid_points = np.flatnonzero(chosen)[:, None] * _STRETCH + np.arange(_STRETCH + 1)
    present = observed.take(grid_points, mode="clip") & (grid_points < len(x))
    present[:, -1] = False
    part = (x.take(grid_points, mode="clip") * present).ravel()
    return (part, present.ravel()) if part.any() else (x, observed)


@compiled
def _lattice(
    forward: Floats, backward: Floats, starts: Integers, lengths: Integers, reflections: Floats
) -> None:
    """Fill `reflections`, stage by stage, from two copies of the series, which it spoils."""
    k = 0.0
    for stage in range(len(reflections)):
        cross = power = 0.0
        for run in range(len(starts)):
            if lengths[run] < stage + 2:
                continue
            # Unsigned indices spare each access its check for a negative one.
            ahead, behind = np.uint64(starts[run] + stage), np.uint64(starts[run])
            count, one = np.uint64(lengths[run] - stage), np.uint64(1)
            # Apply the last stage, then sum for this one while the run is still in cache.
            for j in range(count):
                f, b = forward[ahead + j], backward[behind + j]
                forward[ahead + j], backward[behind + j] = f + k * b, b + k * f
            for j in range(count - one):
                f, b = forward[ahead + one + j], backward[behind + j]
                cross += f * b
                power += f * f + b * b
        k = -2 * cross / power if power > 0 else 0.0
        if abs(k) > _LARGEST_REFLECTION:
            k = _LARGEST_REFLECTION if k > 0 else -_LARGEST_REFLECTION
        reflections[stage] = k


def _squared_response_short(angles: Floats, predictor: Floats) -> Floats:
    turn, total = np.exp(1j * angles), np.zeros(len(angles), complex)
    for tap in predictor[::-1].tolist():
        total *= turn
        total += tap
    return total.real**2 + total.imag**2


@compiled_if_long(_squared_response_short)
def _squared_response(angles: Floats, predictor: Floats) -> Floats:
    """|Σ a[j] exp(i j angle)|², by Horner's rule on blocks that stay in cache."""
    result, parts = np.empty(len(angles)), np.empty((4, 512))
    cos, sin, real, imag = parts[0], parts[1], parts[2], parts[3]
    for start in range(0, len(angles), 512):
        count = min(512, len(angles) - start)
        for j in range(count):
            cos[j], sin[j] = math.cos(angles[start + j]), math.sin(angles[start + j])
            real[j] = imag[j] = 0.0
        for lag in range(len(predictor) - 1, -1, -1):
            tap = predictor[lag]
            for j in range(count):
                a, b = real[j], imag[j]
                real[j], imag[j] = a * cos[j] - b * sin[j] + tap, a * sin[j] + b * cos[j]
        for j in range(count):
            result[start + j] = real[j] * real[j] + imag[j] * imag[j]
    return result
