"""Times that a user names in an option."""

import re
from typing import Any

import numpy as np

from gapfit.data.calendars import calendar_date, ticks
from gapfit.data.times import is_dates
from gapfit.data.units import parse_period
from gapfit.errors import InputError, Message, Option
from gapfit.io.spelling import read_date, split_stamp
from gapfit.io.stamps import Stamps
from gapfit.io.times.counts import calendar_years, packed_form, read_packed
from gapfit.io.times.dates import parse_dates


def parse_instant(text: str, stamps: Stamps, option: Option, *, end: bool = False) -> Any:
    """`text` on the scale and the clock of `stamps`. As an `end`, a date means all its day."""
    try:
        number = float(text)
    except ValueError:
        number = None
    try:
        if number is not None and not np.isfinite(number):
            raise ValueError
        if not is_dates(stamps.times):
            return _plain(text, stamps) if number is None else number
        if stamps.calendar is not None:
            return _in_calendar(text, number, stamps, end)
        if number is not None and not packed_form(np.array([number])):
            return _from_number(number, stamps)
        return _from_date(text, number, stamps, end)
    except ValueError:
        if is_dates(stamps.times) and len(set(read_date(split_stamp(text)[0]).values())) > 1:
            raise InputError(
                option,
                f" {text} has more than one reading: write it as 2012-01-25, or give ",
                Option("date_order"),
                " dmy, mdy or ymd",
            ) from None
        wanted = (
            Message(
                "a date such as 2012-01-25 or 2012-01-25T06:00 (a number needs ",
                Option("time_unit"),
                ")",
            )
            if is_dates(stamps.times)
            else Message(
                "a number like those of the record's times, which are not dates (see ",
                Option("time_unit"),
                ")",
            )
        )
        raise InputError(option, f" {text}: give ", wanted) from None


def _plain(text: str, stamps: Stamps) -> float:
    date, clock = split_stamp(text)
    if clock and not date and stamps.unit == "s":
        return float((parse_dates([f"1970-01-01 {clock}"]).times[0]).astype(np.int64)) / 1e6
    return parse_period(text, stamps.unit)


def _in_calendar(text: str, number: float | None, stamps: Stamps, end: bool) -> Any:
    if number is not None:
        return _from_number(number, stamps)
    date = calendar_date(text, stamps.calendar or "")
    days = date.daysinmonth if text.count("-") == 1 else ":" not in text
    rest = np.timedelta64(int(days), "D") - np.timedelta64(1, "us")
    return ticks(date)[()] + rest if end and days else ticks(date)[()]


def _from_number(number: float, stamps: Stamps) -> Any:
    if stamps.from_counts is not None:
        return stamps.from_counts(np.array([number]))[0]
    if not 1000 <= number <= 3000:
        raise ValueError
    return calendar_years(np.array([number]))[0]


def _from_date(text: str, number: float | None, stamps: Stamps, end: bool) -> Any:
    if number is None:
        given = parse_dates([text], stamps.order)
    else:
        given = read_packed(np.array([number]), packed_form(np.array([number])) or "")
    time = given.times[0]
    if end and not split_stamp(text)[1] and not given.hourly:
        is_month = re.fullmatch(r"\d{4}-?\d\d", text) is not None
        time = (time.astype("M8[M]" if is_month else "M8[D]") + 1) - np.timedelta64(1, "us")
    if given.local is None and stamps.local is not None:
        nearest = np.nanargmin(np.abs((stamps.local - time) / np.timedelta64(1, "s")))
        time -= stamps.local[nearest] - stamps.times[nearest]
    return time
