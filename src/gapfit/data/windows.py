"""Observation windows: True where a sample is observed. Positions and lengths count samples."""

import numpy as np
from numpy.typing import ArrayLike

from gapfit.arrays import Integers, Window


def with_gaps(n: int, starts: ArrayLike, stops: ArrayLike) -> Window:
    """A window that loses each range [start, stop). Ranges may overlap or pass the ends."""
    opened = np.bincount(np.clip(starts, 0, n).astype(np.int64), minlength=n + 1)
    closed = np.bincount(np.clip(stops, 0, n).astype(np.int64), minlength=n + 1)
    return np.cumsum(opened - closed)[:n] == 0


def periodic_window(n: int, *, period: float, length: int, phase: float = 0.0) -> Window:
    """Gaps that start at the samples nearest to (k + phase) periods, for every integer k."""
    if length >= period:
        raise ValueError(f"gaps of {length} samples leave nothing of a period of {period:g}")
    starts = np.rint((np.arange(-1, n / period + 1) + phase) * period)
    return with_gaps(n, starts, starts + length)


def random_window(n: int, *, count: int, length: int, rng: np.random.Generator) -> Window:
    """Gaps with independent, uniform starts, so that some may overlap."""
    starts = rng.integers(n, size=count)
    return with_gaps(n, starts, starts + length)


def separated_window(n: int, *, count: int, length: int, rng: np.random.Generator) -> Window:
    """Gaps at random that do not overlap, so that exactly count × length samples are lost."""
    kept = n - count * length
    if kept < 0:
        raise ValueError(f"{count} gaps of {length} samples do not fit in {n} samples")
    # Arrange the kept samples and the gaps as tokens in a row, then widen each gap.
    tokens = np.sort(rng.choice(kept + count, size=count, replace=False))
    starts = tokens + (length - 1) * np.arange(count)
    return with_gaps(n, starts, starts + length)


def observed_span(observed: Window) -> slice:
    """The samples from the first observed to the last."""
    return slice(int(np.argmax(observed)), len(observed) - int(np.argmax(observed[::-1])))


def row_widths(positions: Integers, reach: int) -> Integers:
    """For each of the rising positions, how many lie up to `reach` before it, itself included."""
    return np.arange(1, len(positions) + 1) - np.searchsorted(positions, positions - reach)


def longest_gap(observed: Window) -> int:
    return int(np.diff(np.flatnonzero(observed), prepend=-1, append=len(observed)).max()) - 1
