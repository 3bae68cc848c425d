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
        self,
        kernel: Floats,
        positions: Integers,
        *,
        single: bool,
        diagonal: Floats | None = None,
        channels: Integers | None = None,
    ) -> None:
        """With `channels`, the matrix is kernel[channel of i, channel of j, i − j] for i ≥ j."""
        self._scale, lags = 1 / kernel.flat[0], kernel.shape[-1]
        self._ends = np.append(0, np.cumsum(row_widths(positions, lags - 1)))
        # Solving is bound by memory traffic, which single precision halves.
        self._factor = np.empty(self._ends[-1], np.float32 if single else np.float64)
        depth = int(np.diff(self._ends).max())
        added = np.zeros(len(positions)) if diagonal is None else diagonal * self._scale
        rows = columns = positions
        if channels is not None:
            rows, columns = positions + channels * (len(kernel) * lags), positions - channels * lags
        flat = kernel.ravel() * self._scale
        _factorise(flat, added, rows, columns, self._ends, depth, self._factor)

    def log_determinant(self) -> float:
        return -float(np.log(self._factor[self._ends[1:] - 1] ** 2 * self._scale).sum())

    def solve(self, right: Floats) -> Floats:
        return _substitute(self._factor, self._ends, right * self._scale)


@compiled
def _factorise(
    kernel: Floats,
    added: Floats,
    rows: Integers,
    columns: Integers,
    ends: Integers,
    depth: int,
    factor: NDArray,
) -> None:
    """Fill `factor` row by row. A row ends with the reciprocal of its diagonal."""
    ring = 1
    while ring < depth:
        ring *= 2
    recent = np.empty((ring, depth))  # in full precision, right-aligned
    last = depth - 1
    for i in range(len(rows)):
        width = ends[i + 1] - ends[i]
        row = recent[i & (ring - 1), depth - width :]
        for done in range(width - 1):
            j = i - width + 1 + done
            above = recent[j & (ring - 1)]
            shared = dot(row[:done], above[last - done : last])
            row[done] = (kernel[rows[i] - columns[j]] - shared) * above[last]
        own = kernel[rows[i] - columns[i]]
        pivot = own * (1 + 1e-13) + added[i] - dot(row[:-1], row[:-1])
        row[-1] = 1 / np.sqrt(pivot if pivot > 0 else own)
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
