"""The Cholesky factor of a banded Toeplitz matrix, restricted to some of its rows and columns.

The factor is in envelope (skyline) storage: a row begins at its first entry that is not zero.
"""

import numpy as np
from numpy.typing import NDArray

from gapfit.arrays import Floats, Integers
from gapfit.covariance.numerics.compiled import compiled
from gapfit.data.windows import row_widths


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
        recent = np.empty((1 << (depth - 1).bit_length(), depth))
        _factorise(flat, added, rows, columns, self._ends, recent, self._factor)

    def log_determinant(self) -> float:
        return -float(np.log(self._factor[self._ends[1:] - 1] ** 2 * self._scale).sum())

    def solve(self, right: Floats) -> Floats:
        x = right * self._scale
        _substitute(self._factor, self._ends, x)
        return x


@compiled
def _factorise(
    kernel: Floats,
    added: Floats,
    rows: Integers,
    columns: Integers,
    ends: Integers,
    recent: Floats,
    factor: NDArray,
) -> None:
    """Fill `factor` row by row. A row ends with the reciprocal of its diagonal.

    The `recent` rows are kept in full precision and right-aligned, in a ring of a power of two.
    """
    ring, depth = recent.shape
    last = depth - 1
    for i in range(len(rows)):
        width = ends[i + 1] - ends[i]
        row, squares = recent[i & (ring - 1), depth - width :], 0.0
        for done in range(width - 1):
            j = i - width + 1 + done
            above, shared = recent[j & (ring - 1)], 0.0
            for k in range(np.uint64(done)):
                shared += row[k] * above[np.uint64(last - done) + k]
            entry = (kernel[rows[i] - columns[j]] - shared) * above[last]
            row[done] = factor[ends[i] + done] = entry
            squares += entry * entry
        own = kernel[rows[i] - columns[i]]
        pivot = own * (1 + 1e-13) + added[i] - squares
        row[-1] = factor[ends[i + 1] - 1] = 1 / np.sqrt(pivot if pivot > 0 else own)


@compiled
def _substitute(factor: NDArray, ends: Integers, x: Floats) -> None:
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
