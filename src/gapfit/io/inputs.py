"""What a user passes to `fit`, as plain float arrays on a regular grid."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gapfit.arrays import Floats
from gapfit.io.times.grid import Grid, GridError, Times, elapsed, fit_grid
from gapfit.io.times.spacing import ALWAYS_NEAR


@dataclass(frozen=True)
class Inputs:
    y: Floats  # (N,), NaN where missing
    design: Floats | None  # (N, K); NaN in rows that a time index left out
    fs: float
    names: tuple[str, ...] | None  # of the design's columns
    name: str | None  # of y
    time: Times | None  # (N,), datetime64 in UTC or float64


def as_inputs(y: Any, design: Any = None, fs: float | None = None) -> Inputs:
    """Convert arrays, masked arrays and pandas objects.

    The index of a Series is put on its regular grid, where absent rows become gaps. Without `fs`
    the rate is that of the grid (in Hz for dates and durations), or 1 if there is none.
    """
    if _is_pandas(y, "DataFrame"):
        if y.shape[1] != 1:
            raise ValueError(f"y must be one series, but it has {y.shape[1]} columns")
        y = y.iloc[:, 0]
    values = _floats(y, "y")
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"y must be one-dimensional, but it has shape {values.shape}")
    rate = 1.0 if fs is None else fs
    if not _is_pandas(y, "Series"):
        return Inputs(values, _matrix(design), rate, _names(design), None, None)

    name = None if y.name is None else str(y.name)
    matrix = _matrix(_aligned(design, y.index))
    inputs = Inputs(values, matrix, rate, _names(design), name, None)
    if _is_row_numbers(y.index):
        return inputs
    gridded, step = _on_grid(inputs, y.index)
    if _is_pandas(design, "DataFrame", "Series") and len(design) > len(y):
        _add_design_rows(gridded, design, step)
    return replace(gridded, fs=1 / step) if fs is None else gridded


def _is_pandas(thing: Any, *kinds: str) -> bool:
    # Whoever holds a pandas object has imported pandas; the others need not wait for it.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, tuple(getattr(pandas, k) for k in kinds))


def _floats(data: Any, what: str) -> Floats:
    """As float64 in the machine's byte order, with NaN for whatever was masked."""
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    if _is_pandas(data, "DataFrame"):
        columns = [_floats(column, f"column {name!r} of {what}") for name, column in data.items()]
        return np.column_stack(columns) if columns else np.empty((len(data), 0))
    if _is_pandas(data, "Series", "Index"):
        plain = isinstance(data.dtype, np.dtype) and data.dtype.kind != "O"
        data = data.to_numpy() if plain else data.to_numpy(dtype=object, na_value=np.nan)
    try:
        array = np.ma.asarray(data)
        if array.dtype.kind in "cMmV":
            raise TypeError(f"its type is {array.dtype}")
        values = np.array(array.data, dtype=np.float64, subok=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold real numbers: {error}") from None
    values[np.ma.getmaskarray(array)] = np.nan
    return values


def _matrix(design: Any) -> Floats | None:
    if design is None:
        return None
    matrix = _floats(design, "the design")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def _names(design: Any) -> tuple[str, ...] | None:
    if _is_pandas(design, "DataFrame"):
        return tuple(str(name) for name in design.columns)
    if _is_pandas(design, "Series") and design.name is not None:
        return (str(design.name),)
    return None


def _is_row_numbers(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _aligned(design: Any, index: Any) -> Any:
    """The rows of a labelled design that belong to the labels of y."""
    if not _is_pandas(design, "DataFrame", "Series") or design.index.equals(index):
        return design
    if len(design) == len(index) and (_is_row_numbers(design.index) or _is_row_numbers(index)):
        same_labels = index.dtype.kind in "iu" and index.isin(design.index).all()
        if not same_labels:
            return design
    if design.index.is_unique and index.isin(design.index).any():
        return design.reindex(index)
    raise ValueError(
        "the design's index does not match that of y: give both the same index, "
        "or pass the design as an array with one row for each row of y"
    )


def _index_times(index: Any) -> Times:
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True)
    if isinstance(index, pd.DatetimeIndex):
        return (index if index.tz is None else index.tz_convert(None)).to_numpy()
    if isinstance(index, pd.TimedeltaIndex):
        return index.to_numpy() / np.timedelta64(1, "s")
    if index.dtype.kind in "iuf":
        return _floats(index, "the index of y")
    raise ValueError(
        f"the index of y must hold dates or numbers, but it holds {index.inferred_type} labels: "
        "convert it with pandas.to_datetime, or pass y.to_numpy() if the rows are evenly spaced"
    )


def _on_grid(inputs: Inputs, index: Any) -> tuple[Inputs, float]:
    if inputs.design is not None and len(inputs.design) != len(index):
        raise ValueError(
            f"the lengths differ: y has {len(index)} rows and the design has {len(inputs.design)}"
        )
    times = _index_times(index)
    rows = np.flatnonzero(np.isfinite(times))
    try:
        grid = fit_grid(times[rows])
        sources = _source_rows(grid, inputs.y[rows])
    except GridError as error:
        row = rows[error.row]
        raise ValueError(f"position {row} of the index of y ({index[row]}): {error}") from None

    def spread(values: Floats) -> Floats:
        full = np.full((grid.time.size, *values.shape[1:]), np.nan)
        full[grid.slots[sources]] = values[rows[sources]]
        return full

    design = None if inputs.design is None else spread(inputs.design)
    return replace(inputs, y=spread(inputs.y), design=design, time=grid.time), grid.step


def _add_design_rows(inputs: Inputs, design: Any, step: float) -> None:
    """Take a labelled design's rows for the times that y lacks, so that those can be filled."""
    assert inputs.time is not None and inputs.design is not None
    slots = elapsed(inputs.time, inputs.time[0])
    times = elapsed(_index_times(design.index), inputs.time[0])
    nearest = np.minimum(np.searchsorted(slots, times - step / 2), slots.size - 1)
    near = np.abs(slots[nearest] - times) <= ALWAYS_NEAR * step
    rows = np.flatnonzero(near & np.isnan(inputs.design[nearest]).all(axis=1))
    rows = rows[np.argsort(-np.abs(slots[nearest] - times)[rows])]  # so that the nearest is last
    inputs.design[nearest[rows]] = _floats(design, "the design").reshape(len(design), -1)[rows]


def _source_rows(grid: Grid, values: Floats) -> Any:
    """One row for each slot that has any: one with a value, if there is such a row."""
    order = np.lexsort((np.isnan(values), grid.slots))
    repeat = np.concatenate([[False], np.diff(grid.slots[order]) == 0])
    differs = repeat & (np.abs(np.diff(values[order], prepend=np.nan)) > 0)
    if differs.any():
        raise GridError("this time is repeated with different values", order[differs.argmax()])
    return order[~repeat]
