"""A design on a window: checked, and made orthonormal so that its units do not matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Floats, Window

_INDISTINCT = 1e-12  # a singular value this small, relative to the largest, is rounding


def real_array(values: ArrayLike, name: str) -> Floats:
    """A float64 copy, with NaN where the values were masked."""
    if np.iscomplexobj(values):
        raise ValueError(f"{name} must be real, not complex")
    try:
        if np.ma.isMaskedArray(values):
            return np.ma.filled(np.ma.array(values, np.float64, copy=True), np.nan)
        return np.array(values, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None


@dataclass(frozen=True, eq=False)
class Design:
    """`basis` (K, N) is orthonormal over the observed samples and 0 elsewhere.

    Coefficients c of the basis are the coefficients `to_beta @ c` of `matrix` (N, K). A column
    that is `held` has no part in the basis, and its coefficient is 0.
    """

    matrix: Floats
    observed: Window
    names: tuple[str, ...]
    basis: Floats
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
        matrix = np.empty((n, 0)) if design is None else real_array(design, "the design")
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
            to_beta = np.zeros((k, len(part.basis)))
            to_beta[~held] = part.to_beta
            return cls(matrix, observed, labels, part.basis, to_beta)
        columns = np.array(matrix.T, order="C")
        columns[:, ~observed] = 0
        scales = _scales(columns, labels)
        columns /= scales[:, None]
        rotation = _orthonormaliser(columns, labels)
        return cls(matrix, observed, labels, rotation.T @ columns, rotation / scales[:, None])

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
    def whole_basis(self) -> Floats:
        """The basis with the design's own values in the gaps, where they are of a like size."""
        whole, gaps = self.basis.copy(), np.flatnonzero(~self.observed)
        with np.errstate(all="ignore"):
            values = (self.matrix[gaps] @ self.to_beta).T
        # A placeholder such as 1e30 would drown the observed rows in rounding.
        whole[:, gaps] = np.where(np.abs(values) * np.sqrt(len(self.matrix)) < 1e3, values, 0.0)
        return whole

    def project(self, series: Floats) -> tuple[Floats, Floats]:
        """The least-squares coefficients and residuals of a zero-filled series, in the basis."""
        coefficients, residuals = np.zeros(len(self.basis)), series
        for _ in range(2):  # the second pass removes what rounding left of a large signal
            step = self.basis @ residuals
            coefficients, residuals = coefficients + step, residuals - step @ self.basis
        return coefficients, residuals


def _scales(columns: Floats, names: tuple[str, ...]) -> Floats:
    scales = np.maximum(columns.max(axis=1), -columns.min(axis=1))
    for column, scale, name in zip(columns, scales, names, strict=True):
        if not np.isfinite(scale):
            row = np.argmin(np.isfinite(column))
            raise ValueError(
                f"the design must be finite where y is observed, but column {name!r} is "
                f"{column[row]} in row {row}"
            )
        if scale == 0:
            raise ValueError(
                f"column {name!r} of the design is zero in all the observed rows, so they cannot "
                "tell it apart from nothing (the design is rank deficient)"
            )
    return scales


def _orthonormaliser(columns: Floats, names: tuple[str, ...]) -> Floats:
    gram = columns @ columns.T
    norms = np.sqrt(np.diag(gram))
    squares, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    if not len(names) or squares[0] > 1e-4:
        return vectors / np.sqrt(squares) / norms[:, None]
    # The normal equations square the condition number, so close calls go to the slower QR.
    _, singular, rows = np.linalg.svd(np.linalg.qr(columns.T, mode="r") / norms)
    null = rows[singular < _INDISTINCT * singular[0]]
    if len(null):
        involved = ", ".join(map(repr, compress(names, np.abs(null).max(axis=0) > 1e-6)))
        raise ValueError(
            f"the observed rows cannot tell the columns {involved} apart: they are collinear "
            "(linearly dependent), so the design is rank deficient"
        )
    return rows.T / singular / norms[:, None]
