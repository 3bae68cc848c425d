"""Putting the rows of a table into the slots of their grid."""

import numpy as np
import pandas as pd

from gapfit.arrays import Floats, Integers
from gapfit.io.errors import RowError
from gapfit.io.options import ReadOptions
from gapfit.io.times.grid import Grid, GridError, StrayTimeError, Times, fit_grid, is_dates
from gapfit.io.times.stamps import Stamps
from gapfit.io.times.units import format_duration, parse_frequency


def find_grid(times: Times, unit: str | None, options: ReadOptions) -> Grid:
    step = None if options.fs is None else 1 / parse_frequency(options.fs, unit, options.bare_unit)
    try:
        grid = fit_grid(times, step=step, snap=options.snap)
    except StrayTimeError as error:
        remedy = "correct it, or leave it out with --exclude"
        raise RowError(f"{error}: {remedy}{', or check --fs' * bool(step)}", error.row) from None
    except GridError as error:
        remedy = "check --fs, or add --snap" if step else "give the rate with --fs and add --snap"
        raise RowError(
            f"{error}; leave it out with --exclude, or {remedy} to move rows to the grid",
            error.row,
        ) from None
    stride = np.gcd.reduce(grid.slots)
    if stride > 1:
        raise ValueError(
            f"--fs {options.fs} disagrees with the times, which are "
            f"{format_duration(stride * grid.step, unit)} apart: "
            "leave --fs out, or check --time-unit"
        )
    return grid


def merge_repeats(
    grid: Grid, values: Floats, stamps: Stamps, repeats: str | None
) -> tuple[Integers, Floats]:
    """One row for each slot that has any, and its `values`, of which the first column is y."""
    y = values[:, 0]
    order = np.arange(y.size)[:: -1 if repeats == "last" else 1]
    order = order[np.lexsort((np.isnan(y[order]), grid.slots[order]))]
    again = np.diff(grid.slots[order], prepend=-1) == 0
    differs = again & (np.abs(np.diff(y[order], prepend=np.nan)) > 0)
    if differs.any() and repeats is None:
        other, row = order[differs.argmax() - 1], order[differs.argmax()]
        remedy = "give --repeats first, last or mean"
        if stamps.local is None and _may_be_clock_change(
            grid.time[grid.slots[row]], (3, 4, 9, 10, 11)
        ):
            remedy = f"if the clock follows daylight saving give --timezone, or else {remedy}"
        raise RowError(
            f"this time is repeated with different values, {y[other]:.10g} and {y[row]:.10g}: "
            + remedy,
            row,
        )
    rows = order[~again]
    if repeats == "mean":
        usable = pd.DataFrame(np.where(np.isnan(y)[:, None], np.nan, values))
        means = usable.groupby(grid.slots).mean().to_numpy()
        return rows, np.where(np.isnan(means), values[rows], means)
    return rows, values[rows]


def misplaced_row(rows: Integers) -> int | None:
    """Of rows in the order of their times, the furthest from its place, if only a few are."""
    moves = np.sign(np.diff(rows))
    direction = np.sign(moves.sum())
    if moves.size < 20 or not 0 < np.count_nonzero(moves != direction) <= 3:
        return None
    places = np.argsort(np.argsort(direction * rows))
    return int(np.abs(places - np.arange(rows.size)).argmax())


def skipped_hour(grid: Grid, stamps: Stamps) -> int | None:
    """The slot that starts a gap of one hour on a night when clocks go forward."""
    if not is_dates(grid.time) or stamps.local is not None or grid.step > 3600:
        return None
    slots = np.unique(grid.slots)
    starts = slots[:-1][np.isclose((np.diff(slots) - 1) * grid.step, 3600)] + 1
    return next(
        (int(s) for s in starts if _may_be_clock_change(grid.time[s], (3,), exact=True)), None
    )


def _may_be_clock_change(time: object, months: tuple[int, ...], *, exact: bool = False) -> bool:
    if not isinstance(time, np.datetime64):
        return False
    date = pd.Timestamp(time)
    night = 1 <= date.hour <= 3 and date.weekday() == 6 and date.month in months
    # The second Sunday is North America's, and the last is Europe's.
    return night and (not exact or (date.minute == 0 and (8 <= date.day <= 14 or date.day >= 25)))
