"""The Cholesky factor of a banded Toeplitz matrix, restricted to some of its rows and columns."""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Floats, Integers
from gapfit.compiled import compiled, dot
from gapfit.record.windows import row_widths


class BandedFactor:
    """Solves with the matrix kernel[|i − j|], for i and j among `positions`, plus any `diagonal`.

    Each row keeps only its own width, so sparse positions cost little however long the kernel.
    """

    def __init__(
        self, kernel: Floats, positions: Integers, *, single: bool, diagonal: Floats | None = None
    ) -> None:
        self._scale = 1 / kernel[0]
        self._ends = np.append(0, np.cumsum(row_widths(positions, len(kernel) - 1)))
        # Solving is bound by memory traffic, which single precision halves.
        self._factor = np.empty(self._ends[-1], np.float32 if single else np.float64)
        depth = int(np.diff(self._ends).max())
        added = np.zeros(len(positions)) if diagonal is None else diagonal * self._scale
        _factorise(kernel * self._scale, added, positions, self._ends, depth, self._factor)

    def solve(self, right: Floats) -> Floats:
        return _substitute(self._factor, self._ends, right * self._scale)


@compiled
def _factorise(
    kernel: Floats, added: Floats, positions: Integers, ends: Integers, depth: int, factor: NDArray
) -> None:
    """Fill `factor` row by row. A row ends with the reciprocal of its diagonal."""
    ring = 1
    while ring < depth:
        ring *= 2
    recent = np.empty((ring, depth))  # in full precision, right-aligned
    last = depth - 1
    for i in range(len(positions)):
        width = ends[i + 1] - ends[i]
        row = recent[i & (ring - 1), depth - width :]
        for done in range(width - 1):
            j = i - width + 1 + done
            above = recent[j & (ring - 1)]
            shared = dot(row[:done], above[last - done : last])
            row[done] = (kernel[positions[i] - positions[j]] - shared) * above[last]
        pivot = kernel[0] * (1 + 1e-13) + added[i] - dot(row[:-1], row[:-1])
        row[-1] = 1 / np.sqrt(pivot if pivot > 0 else kernel[0])
        stored = factor[ends[i] : ends[i + 1]]
        for j in range(width):
            stored[j] = row[j]


@compiled
def _substitute(factor: NDArray, ends: Integers, x: Floats) -> Floats:
    # Unsigned indices spare each access its check for a negative one.
    for i in range(len(x)):
        width = ends[i + 1] - 1 - ends[i]
        row, first, total = np.uint64(ends[i]), np.uint64(i - width), 0.0
        for j in range(np.uint64(width)):
            total += factor[row + j] * x[first + j]
        x[i] = (x[i] - total) * factor[ends[i + 1] - 1]
    for i in range(len(x) - 1, -1, -1):
        width = ends[i + 1] - 1 - ends[i]
        row, first = np.uint64(ends[i]), np.uint64(i - width)
        x[i] = value = x[i] * factor[ends[i + 1] - 1]
        for j in range(np.uint64(width)):
            x[first + j] -= value * factor[row + j]
    return x
