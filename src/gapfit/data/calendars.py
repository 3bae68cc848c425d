"""Dates in the calendars of climate models, which are arrays of `cftime` objects.

NumPy does their arithmetic, on one of two stand-ins: `ticks` lie as far from 1970 as the dates do
in their own calendar, and `namesakes` have the same year, month and day.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gapfit.data.units import DAY, YEAR

_DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}
_TICKS = "microseconds since 1970-01-01"
_ISO = re.compile(r"(\d{1,6})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d))?)?)?)?")


def calendar_of(times: Any) -> str | None:
    """The calendar's name in the CF conventions; None for numbers and NumPy's dates."""
    times = np.asarray(times)
    return getattr(times.flat[0], "calendar", None) if times.size else None


def year_length(calendar: str | None) -> float:
    """In seconds."""
    return _DAYS_A_YEAR[calendar] * DAY if calendar in _DAYS_A_YEAR else YEAR


def ticks(dates: Any) -> Any:
    dates = np.asarray(dates)
    if dates.dtype.kind != "O":
        return dates
    import cftime

    counts = cftime.date2num(dates.ravel(), _TICKS) if dates.size else []
    return np.asarray(counts, np.int64).reshape(dates.shape).astype("M8[us]")


def from_ticks(times: Any, calendar: str | None) -> Any:
    if calendar is None:
        return times
    import cftime

    return cftime.num2date(times.astype("M8[us]").astype(np.int64), _TICKS, calendar)


def namesakes(dates: NDArray[Any]) -> NDArray[Any]:
    """A day that the Gregorian month lacks, such as 30 February, becomes its last."""
    if dates.dtype.kind != "O":
        return dates
    months = np.array([12 * (date.year - 1970) + date.month - 1 for date in dates], "M8[M]")
    days = months.astype("M8[D]") + np.array([date.day - 1 for date in dates], np.int64)
    clock = ticks(dates) - ticks(dates).astype("M8[D]")
    return np.minimum(days, (months + 1).astype("M8[D]") - np.timedelta64(1, "D")) + clock


def from_namesakes(times: NDArray[Any], calendar: str | None) -> NDArray[Any]:
    """The last day of a month stays the last, and 31 January becomes the 30th if need be."""
    if calendar is None:
        return times
    import cftime

    months, days = times.astype("M8[M]"), times.astype("M8[D]")
    start, end = (
        ticks([cftime.datetime(1970 + m // 12, m % 12 + 1, 1, calendar=calendar) for m in counts])
        for counts in (months.astype(np.int64) + k for k in (0, 1))
    )
    last = end - np.timedelta64(1, "D")
    is_last = (days + 1).astype("M8[M]") > months
    day = np.where(is_last, last, np.minimum(start + (days - months), last))
    return from_ticks(day + (times - days), calendar)


def calendar_date(given: Any, calendar: str) -> Any:
    """ISO text, or a date of any calendar, as the date of that name in this one."""
    import cftime

    if hasattr(given, "isoformat") or isinstance(given, np.datetime64):
        given = str(given).partition(".")[0]
    if isinstance(given, str) and (match := _ISO.fullmatch(given.strip())):
        year, month, day, hour, minute, second = map(int, match.groups("0"))
        month, day = month if match[2] else 1, day if match[3] else 1
        with suppress(ValueError):
            return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)
    raise ValueError(f"{given!r} is not a date of the {calendar} calendar, such as '2012-01-25'")
