"""Autoregressive spectra, fitted to a gapped series by Burg's method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats, Integers, Window
from gapfit.compiled import compiled
from gapfit.noise.levinson import step_up
from gapfit.noise.spectrum import Predictor, Spectrum

MAX_ORDER = 512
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
        response = _squared_response(self.predictor().taps, angles.ravel()).reshape(angles.shape)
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
    reflections = _reflections(x / np.sqrt(variance), starts, lengths, len(terms))
    shrinkage = np.log1p(-(reflections**2))
    if order is None:
        order = int(np.argmin(np.append(0.0, np.cumsum(terms * shrinkage + 2))))
    variance *= np.exp(shrinkage[:order].sum())
    return AutoregressiveSpectrum(-step_up(reflections[:order])[1:], variance, fs)


@compiled
def _reflections(x: Floats, starts: Integers, lengths: Integers, order: int) -> Floats:
    forward, backward = x, x.copy()
    reflections = np.zeros(order)
    k = 0.0
    for stage in range(order):
        cross = power = 0.0
        for run in range(len(starts)):
            start, count = starts[run], lengths[run] - stage
            if count < 2:
                continue
            # Apply the last stage, then sum for this one while the run is still in cache.
            f, b = forward[start + stage : start + stage + count], backward[start : start + count]
            for j in range(count):
                ahead, behind = f[j], b[j]
                f[j], b[j] = ahead + k * behind, behind + k * ahead
            f = f[1:]
            for j in range(count - 1):
                cross += f[j] * b[j]
                power += f[j] * f[j] + b[j] * b[j]
        k = min(max(-2 * cross / power, -1 + 1e-12), 1 - 1e-12) if power > 0 else 0.0
        reflections[stage] = k
    return reflections


@compiled
def _squared_response(predictor: Floats, angles: Floats) -> Floats:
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
