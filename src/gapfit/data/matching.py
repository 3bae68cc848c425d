"""Matching the rows of a second series to the slots of a record, by time."""

import numpy as np

from gapfit.arrays import Floats
from gapfit.data.axis import TimeAxis
from gapfit.data.calendars import calendar_of, namesakes, ticks
from gapfit.data.rows import mean_rows, nearest_rows, take_rows
from gapfit.data.spacing import ALWAYS_NEAR
from gapfit.data.times import Times, are_known, format_time, is_dates
from gapfit.data.units import DAY, format_duration

_AHEAD = 10  # record lengths past the end for which rows are kept, to predict with
_TIE = 1e-6  # in slots


def match_times(
    times: Times, values: Floats, axis: TimeAxis, what: str = "a regressor"
) -> tuple[Floats, list[str]]:
    """A row of `values` for each slot, also past the end (NaN where none), and what was assumed.

    Months, quarters and years take the rows that the calendar puts in them, since each source
    stamps them on another day. Other slots take the nearest row. Nothing is interpolated.
    """
    if is_dates(times) != axis.dated:
        kinds = ("numbers", "dates") if axis.dated else ("dates", "numbers")
        raise ValueError("{}'s times are {}, but those of y are {}".format(what, *kinds))
    if calendar_of(times) != axis.calendar and not axis.months:
        names = (name or "Gregorian" for name in (calendar_of(times), axis.calendar))
        raise ValueError(
            "{}'s calendar is {}, but that of y is {}: only months can be matched "
            "across calendars".format(what, *names)
        )
    known = are_known(times) & ~np.isnan(values).all(axis=1)
    times, values = times[known], values[known]
    _refuse_repeats(times, values, what)
    positions = _periods(times, axis) if axis.months else axis.slots_at(times) - _TIE
    if not np.any(inside := (positions > -0.5) & (positions < axis.size - 0.5)):
        first, last = map(format_time, axis.times(np.array([0, axis.size - 1])))
        raise ValueError(f"{what} has no value in the span of y, from {first} to {last}")
    size = int(np.clip(np.ceil(positions.max()) + 1, axis.size, (1 + _AHEAD) * axis.size))
    is_finer = np.unique(times[inside]).size > 1.5 * np.unique(np.rint(positions[inside])).size
    if axis.months:
        kept = (positions >= 0) & (positions < size)
        means = mean_rows(values[kept], positions[kept].astype(np.int64), size)
        return means, ["it has several rows in each step, and their mean was taken"] * is_finer

    shift = float(np.median(np.abs(positions - np.rint(positions))[inside]))
    by_day = axis.dated and axis.step == DAY and not is_finer and shift > ALWAYS_NEAR
    if by_day:  # one source stamps a day at noon, and the other at midnight
        first_day = ticks(axis.times(np.array([0]))).astype("M8[D]")
        positions = (ticks(times).astype("M8[D]") - first_day).astype(np.float64)
    remarks = []
    if is_finer:
        remarks.append(
            "it has several rows in each step, and only the nearest was used; if y holds means, "
            "average the regressor likewise first"
        )
    elif shift > ALWAYS_NEAR and not by_day:
        distance = format_duration(float(f"{shift:.3g}") * axis.step, axis.unit)
        remarks.append(f"its rows lie {distance} from the samples, and the nearest was used")
    return take_rows(values, nearest_rows(positions, size, 0.5)), remarks


def _periods(times: Times, axis: TimeAxis) -> Floats:
    """The slot whose calendar month, quarter or year holds each time."""
    dates = (axis.times(np.array([0])), times)
    first, months = (namesakes(some).astype("M8[M]").astype(np.int64) for some in dates)
    origin = first - first % np.gcd(axis.months, 12)
    return ((months - origin) // axis.months).astype(np.float64)


def _refuse_repeats(times: Times, values: Floats, what: str) -> None:
    order = np.argsort(times, kind="stable")
    again = times[order[1:]] == times[order[:-1]]
    clash = again & np.any(np.abs(np.diff(values[order], axis=0)) > 0, axis=1)
    if clash.any():
        time = format_time(times[order[clash.argmax()]])
        raise ValueError(f"{what} has different values for the one time {time}")
