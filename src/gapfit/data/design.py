"""A design on a window: checked, and made orthonormal so that its units do not matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats, Window, row_blocks

_INDISTINCT = 1e-12  # a singular value this small, relative to the largest, is rounding
_STRETCHES, _SLOW_SHARE = (
    16,
    0.05,
)  # means over so many see the cycles that `Sensitivity` calls slow
_GROUP = 2**22  # the most numbers in a group of columns, unless one column is longer


def real_array(values: ArrayLike, name: str, *, copy: bool = True) -> Floats:
    """As float64, with NaN where the values were masked."""
    if np.iscomplexobj(values):
        raise ValueError(f"{name} must be real, not complex")
    try:
        if np.ma.isMaskedArray(values):
            return np.ma.filled(np.ma.array(values, np.float64, copy=True), np.nan)
        return np.array(values, np.float64) if copy else np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None


@dataclass(frozen=True, eq=False)
class Design:
    """`basis` (K, N) is orthonormal over the observed samples and 0 elsewhere.

    Coefficients c of the basis are the coefficients `to_beta @ c` of `matrix` (N, K). A column
    that is `held` has no part in the basis, and its coefficient is 0. The matrix is not
    copied, and the basis is built only for those who ask for all of it.
    """

    matrix: Floats
    observed: Window
    names: tuple[str, ...]
    to_beta: Floats

    @classmethod
    def build(
        cls,
        design: ArrayLike | None,
        observed: Window,
        names: Sequence[str] | None = None,
        *,
        spare: int = 0,
        held: Window | None = None,
    ) -> "Design":
        """Check a design against a window that must have `spare` more samples than columns."""
        n = len(observed)
        matrix = (
            np.empty((n, 0)) if design is None else real_array(design, "the design", copy=False)
        )
        if matrix.ndim == 1:
            matrix = matrix[:, None]
        if matrix.ndim != 2 or len(matrix) != n:
            raise ValueError(
                f"the lengths differ: the series has {n} samples, so the design needs {n} rows, "
                f"but its shape is {matrix.shape}"
            )
        k = matrix.shape[1]
        labels = tuple(f"x{j}" for j in range(k)) if names is None else tuple(map(str, names))
        if len(labels) != k:
            raise ValueError(f"there are {len(labels)} names for {k} columns")
        count, needed = np.count_nonzero(observed), max(k + spare, 1)
        if count < needed:
            raise ValueError(
                f"too few observed samples: {count}, where {k} columns need at least {needed}"
            )
        if held is not None and held.any():
            part = cls.build(matrix[:, ~held], observed, list(compress(labels, ~held)))
            to_beta = np.zeros((k, part.rank))
            to_beta[~held] = part.to_beta
            return cls(matrix, observed, labels, to_beta)
        return cls(matrix, observed, labels, _orthonormaliser(matrix, observed, labels))

    @property
    def rank(self) -> int:
        """The number of rows of the basis."""
        return int(self.to_beta.shape[1])

    @property
    def held(self) -> Window:
        return np.count_nonzero(self.to_beta, axis=1) == 0

    @property
    def confounded(self) -> Window:
        """The held columns, and those that make them up."""
        columns = self.matrix[self.observed]
        sizes = np.abs(columns).max(axis=0)
        parts = self.to_beta @ (self.basis[:, self.observed] @ columns[:, self.held])
        return self.held | (np.abs(parts) * sizes[:, None] > 1e-3 * sizes[self.held]).any(axis=1)

    @cached_property
    def _free(self) -> tuple[Floats, Floats]:
        """The matrix and `to_beta` without the held columns, which need not be finite."""
        if not self.held.any():
            return self.matrix, self.to_beta
        return self.matrix[:, ~self.held], self.to_beta[~self.held]

    @cached_property
    def basis(self) -> Floats:
        return self.combine(np.eye(self.rank))

    def whole_columns(self) -> Iterator[Floats]:
        """The rows of the `whole` basis, in turn. Each may be overwritten by the next."""
        matrix, to_beta = self._free
        group = np.empty((min(max(_GROUP // len(matrix), 1), self.rank), len(matrix)))
        for first in range(0, self.rank, max(len(group), 1)):
            weights = to_beta.T[first : first + len(group)]
            yield from self._weighted(weights, group[: len(weights)], 1.0)

    def combine(self, coefficients: Floats, *, whole: bool = False) -> Floats:
        """(M, N) `coefficients @ basis`, for (M, K) coefficients.

        If `whole`, the gaps hold the design's own values, where those are of a like size.
        """
        out = np.empty((len(coefficients), len(self.matrix)))
        lengths = np.linalg.norm(coefficients, axis=1, keepdims=True)
        return self._weighted(coefficients @ self._free[1].T, out, lengths * whole)

    def _weighted(self, weights: Floats, out: Floats, lengths: Floats | float) -> Floats:
        """`lengths` are those of the rows over the observed samples, or 0 to empty the gaps."""
        matrix = self._free[0]
        # A placeholder such as 1e30 would drown the observed rows in rounding.
        limit = lengths * (1e3 / np.sqrt(len(matrix)))
        for rows in row_blocks(*matrix.shape):
            part, gaps = out[:, rows], np.flatnonzero(~self.observed[rows])
            with np.errstate(all="ignore"):
                np.matmul(weights, matrix[rows].T, out=part)
            values = part[:, gaps]
            part[:, gaps] = np.where(np.abs(values) < limit, values, 0.0)
        return out

    def basis_blocks(self, coefficients: Floats) -> Iterator[tuple[slice, Floats]]:
        """`combine`, for one block of samples at a time."""
        matrix, to_beta = self._free
        weights = coefficients @ to_beta.T
        for rows in row_blocks(*matrix.shape):
            yield rows, weights @ _observed_columns(matrix, self.observed, rows)

    def along(self, series: Floats) -> Floats:
        """`basis @ series`, for a zero-filled series."""
        matrix, to_beta = self._free
        products = np.zeros(len(to_beta))
        for rows in row_blocks(*matrix.shape):
            with np.errstate(all="ignore"):
                part = series[rows] @ matrix[rows]
            if not np.isfinite(part).all():  # a regressor may be unknown in the gaps
                part = _observed_columns(matrix, self.observed, rows) @ series[rows]
            products += part
        return products @ to_beta

    def project(self, series: Floats, *, overwrite: bool = False) -> tuple[Floats, Floats]:
        """The least-squares coefficients and residuals of a zero-filled series, in the basis."""
        matrix, to_beta = self._free
        coefficients = np.zeros(self.rank)
        residuals = series if overwrite else series.astype(np.float64)
        for again in (False, True):  # the second pass removes what rounding left of a large signal
            step = self.along(residuals)
            if again and np.abs(step).sum() < _INDISTINCT * max(residuals.max(), -residuals.min()):
                break
            coefficients, beta = coefficients + step, to_beta @ step
            for rows in row_blocks(*matrix.shape):
                with np.errstate(all="ignore"):
                    residuals[rows] -= matrix[rows] @ beta
                residuals[rows][~self.observed[rows]] = 0
        return coefficients, residuals


def has_slow_share(basis: Floats, observed: Window) -> bool:
    """Return whether any mix of orthonormal rows has power in the record's first cycles."""
    starts = np.unique(np.arange(_STRETCHES) * len(observed) // _STRETCHES)
    sums = np.add.reduceat(basis, starts, axis=1)
    counts = np.maximum(np.add.reduceat(observed, starts, dtype=np.int64), 1)
    return bool(np.sum(sums**2 / counts) > _SLOW_SHARE)


def _observed_columns(matrix: Floats, observed: Window, rows: slice) -> Floats:
    """(K, rows) A copy of these rows, with 0 where missing."""
    columns = np.array(matrix[rows].T, order="C")
    columns[:, np.flatnonzero(~observed[rows])] = 0
    return columns


def _scaled_gram(matrix: Floats, observed: Window, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The largest size in each column, and the products of the columns over those sizes."""
    least = np.finfo(np.float64).tiny
    scales, gram = np.full(len(names), least), np.zeros((len(names), len(names)))
    for rows in row_blocks(*matrix.shape):
        columns = _observed_columns(matrix, observed, rows)
        larger = np.maximum(scales, np.maximum(columns.max(axis=1), -columns.min(axis=1)))
        if not np.isfinite(larger).all():
            column, row = np.argwhere(~np.isfinite(columns))[0]
            raise ValueError(
                f"the design must be finite where y is observed, but column {names[column]!r} is "
                f"{columns[column, row]} in row {rows.start + row}"
            )
        columns *= 1 / larger[:, None]
        gram *= np.outer(scales / larger, scales / larger)
        gram += columns @ columns.T
        scales = larger
    for name in compress(names, scales == least):
        raise ValueError(
            f"column {name!r} of the design is zero in all the observed rows, so they cannot "
            "tell it apart from nothing (the design is rank deficient)"
        )
    return scales, gram


def _orthonormaliser(matrix: Floats, observed: Window, names: tuple[str, ...]) -> Floats:
    scales, gram = _scaled_gram(matrix, observed, names)
    norms = np.sqrt(np.diag(gram))
    squares, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    if not len(names) or squares[0] > 1e-4:
        return vectors / np.sqrt(squares) / norms[:, None] / scales[:, None]
    # The normal equations square the condition number, so close calls go to the slower QR.
    triangle: Floats = np.empty((0, len(names)))
    for block in row_blocks(*matrix.shape):
        columns = _observed_columns(matrix, observed, block) / scales[:, None]
        triangle = np.asarray(np.linalg.qr(np.hstack([triangle.T, columns]).T, mode="r"))
    _, singular, rows = np.linalg.svd(triangle / norms)
    null = rows[singular < _INDISTINCT * singular[0]]
    if len(null):
        involved = ", ".join(map(repr, compress(names, np.abs(null).max(axis=0) > 1e-6)))
        raise ValueError(
            f"the observed rows cannot tell the columns {involved} apart: they are collinear "
            "(linearly dependent), so the design is rank deficient"
        )
    return rows.T / singular / norms[:, None] / scales[:, None]
