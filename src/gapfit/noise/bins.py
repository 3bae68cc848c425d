"""Coarse frequency bins, which make the cost of smoothing independent of the record's length."""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Complexes, Floats, Integers
from gapfit.compiled import compiled, dot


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
        return np.add.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1)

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


@compiled
def _sum_squares(values: Floats, edges: Integers) -> Floats:
    sums = np.empty(len(edges) - 1)
    for b in range(len(sums)):
        part = values[edges[b] : edges[b + 1]]
        sums[b] = dot(part, part)
    return sums


@compiled
def _capped_sum(values: Floats, caps: Floats, edges: Integers) -> Floats:
    sums = np.zeros(len(caps))
    for b in range(len(caps)):
        total = 0.0
        for value in values[edges[b] : edges[b + 1]]:
            total += min(value, caps[b])
        sums[b] = total
    return sums


@compiled
def _running_sum(values: Floats, divisors: Floats, edges: Integers) -> Floats:
    sums, total = np.zeros(edges[-1] + 1), 0.0
    for b in range(len(divisors)):
        scale = 1 / divisors[b]
        for k in range(edges[b], edges[b + 1]):
            total += values[k] * scale
            sums[k + 1] = total
    return sums
