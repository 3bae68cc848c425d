"""Coarse frequency bins, which make the cost of smoothing independent of the record's length."""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats, Integers
from gapfit.covariance.numerics.compiled import compiled_if_long, dot


def graded(low: float, high: float, *, least: float, ratio: float, most: float) -> Floats:
    """Points from `low` to `high`, each a `ratio` of its value past the last, within limits."""
    points = [low]
    while points[-1] < high:
        points.append(points[-1] + max(least, min(ratio * points[-1], most)))
    return low + (np.array(points) - low) * ((high - low) / (points[-1] - low))


class Bins:
    """Runs of Fourier indices, from `edges[i]` up to but not including `edges[i + 1]`."""

    def __init__(self, edges: Floats | Integers) -> None:
        self.edges = np.unique(np.round(edges).astype(np.int64))
        self.counts = np.diff(self.edges)
        self.centres = (self.edges[:-1] + self.edges[1:] - 1) / 2

    def sum(self, values: NDArray) -> NDArray:
        """The sum in each bin of values that start at index 0."""
        return _sum_runs(values, self.edges)

    def power(self, transform: Complexes) -> Floats:
        """The sum in each bin of |transform|²."""
        return _sum_squares(transform.view(np.float64), 2 * self.edges)

    def capped_sum(self, values: Floats, caps: Floats) -> Floats:
        """`sum`, with no value counting for more than its bin's cap."""
        return _capped_sum(values, caps, self.edges)

    def running_sum(self, values: Floats, divisors: Floats) -> Floats:
        """At each index, the sum of the values before it, each over its bin's divisor."""
        return _running_sum(values, divisors, self.edges)

    def mean(self, values: Floats) -> Floats:
        return self.sum(values) / self.counts


def _sum_runs(values: NDArray, edges: Integers) -> NDArray:
    return np.add.reduceat(values[..., : edges[-1]], edges[:-1], axis=-1)


def _spread(values: Floats, edges: Integers) -> Floats:
    """Each bin's value at each of its indices, from the first edge on."""
    return np.repeat(values, np.diff(edges))


def _capped_sum_short(values: Floats, caps: Floats, edges: Integers) -> Floats:
    capped = np.minimum(values[edges[0] : edges[-1]], _spread(caps, edges))
    return _sum_runs(capped, edges - edges[0])


def _running_sum_short(values: Floats, divisors: Floats, edges: Integers) -> Floats:
    sums = np.cumsum(values[edges[0] : edges[-1]] / _spread(divisors, edges))
    return np.append(np.zeros(edges[0] + 1), sums)


@compiled_if_long(lambda values, edges: _sum_runs(values**2, edges))
def _sum_squares(values: Floats, edges: Integers) -> Floats:
    sums = np.empty(len(edges) - 1)
    for b in range(len(sums)):
        part = values[edges[b] : edges[b + 1]]
        sums[b] = dot(part, part)
    return sums


@compiled_if_long(_capped_sum_short)
def _capped_sum(values: Floats, caps: Floats, edges: Integers) -> Floats:
    sums = np.zeros(len(caps))
    for b in range(len(caps)):
        total = 0.0
        for value in values[edges[b] : edges[b + 1]]:
            total += min(value, caps[b])
        sums[b] = total
    return sums


@compiled_if_long(_running_sum_short)
def _running_sum(values: Floats, divisors: Floats, edges: Integers) -> Floats:
    sums, total = np.zeros(edges[-1] + 1), 0.0
    for b in range(len(divisors)):
        scale = 1 / divisors[b]
        for k in range(edges[b], edges[b + 1]):
            total += values[k] * scale
            sums[k + 1] = total
    return sums
