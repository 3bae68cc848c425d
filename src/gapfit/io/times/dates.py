"""A column of dates in text. Each distinct date and time of day is parsed once."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from gapfit.arrays import Floats, Integers
from gapfit.data.times import Times
from gapfit.data.units import DAY
from gapfit.errors import InputError, Message, Option, RowError
from gapfit.io.options import DATE_ORDERS
from gapfit.io.spelling import Date, read_clock, read_date, split_stamp
from gapfit.io.stamps import Stamps
from gapfit.io.times.zones import zone_offset

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
CLEARLY_MORE_EVEN = 3
_END_OF_DAY = re.compile(r"24(?=:?00(?::?00)?$)")
_ISO_WITH_FRACTION = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d\.\d+")


def parse_dates(
    texts: Sequence[str], order: str | None = None, timezone: str | None = None
) -> Stamps:
    """Stamps that are not empty. Without an `order`, the whole column has to settle it.

    Where the user has named a `timezone`, stamps whose own zone is in doubt stay local times.
    """
    if iso := _ISO_WITH_FRACTION.fullmatch(texts[0]):  # no time of day would come twice
        with suppress(ValueError):
            return replace(parse_formatted(texts, f"%Y-%m-%d{iso[1]}%H:%M:%S.%f"), order=order)
    date_codes, dates, clock_codes, clocks = _split(texts)
    readings = [read_date(date) for date in dates]
    orders = _possible_orders(readings, date_codes, order)
    times_of_day = [read_clock(clock) for clock in clocks]
    nanoseconds = np.array([clock.nanoseconds for clock in times_of_day])[clock_codes]
    if (late := nanoseconds > (DAY + 1) * 1e9).any():
        raise RowError("this time of day is past 24:00: correct the file", late.argmax())

    candidates: dict[str, Times] = {}
    for name in orders:
        times = _combine(_days([reading[name] for reading in readings])[date_codes], nanoseconds)
        if not any(np.array_equal(times, other) for other in candidates.values()):
            candidates[name] = times
    stamps = _most_even(candidates)
    if all(len(set(reading.values())) == 1 == len(reading) / 3 for reading in readings):
        stamps = replace(stamps, order=order, reading="dates")
    offsets = _offsets([clock.zone for clock in times_of_day], clock_codes, timezone)
    if offsets is None:
        return stamps
    utc = stamps.times - offsets.astype("timedelta64[s]")
    return replace(
        stamps, times=utc, local=stamps.times, reading=Message(stamps.reading, ", put in UTC")
    )


def parse_clocks(texts: Sequence[str]) -> Stamps:
    """Times of day without a date, as seconds. They may pass midnight."""
    date_codes, dates, clock_codes, clocks = _split(texts)
    if any(dates):
        index = next(i for i, date in enumerate(dates) if date)
        raise RowError(
            "this is not a time of day: correct the file", np.argmax(date_codes == index)
        )
    seconds = np.array([read_clock(clock).nanoseconds / 1e9 for clock in clocks])[clock_codes]
    steps = np.diff(seconds, prepend=seconds[0])
    direction = np.sign(np.sign(steps).sum())
    days = np.cumsum(steps * direction < -DAY / 2) * direction
    return Stamps(seconds + (days - days.min()) * DAY, reading="times of day, as seconds")


def parse_durations(texts: Sequence[str]) -> Floats:
    """Such as `2 days 06:00:00`, as seconds."""
    seconds = pd.to_timedelta(list(texts), errors="coerce").total_seconds().to_numpy()
    if np.isnan(seconds).any():
        raise RowError("this is not a duration: correct the file", np.isnan(seconds).argmax())
    return seconds


def parse_formatted(texts: Sequence[str], form: str) -> Stamps:
    """Stamps in a format of `strptime`."""
    try:
        dates = pd.to_datetime(pd.Index(texts), format=form, errors="coerce", utc=True)
        if dates.hasnans and "%H" in form:  # strptime knows no 24:00
            early = pd.Index([_END_OF_DAY.sub("00", text) for text in texts])
            eve = pd.to_datetime(early, format=form, errors="coerce", utc=True)
            dates = dates.where(dates.notna(), eve + pd.Timedelta(days=1))
    except ValueError as error:
        raise InputError(Option("time_format"), f" {form}: {error}") from None
    if dates.hasnans:
        raise RowError(
            Message("this time does not fit ", Option("time_format"), f" {form}"),
            dates.isna().argmax(),
        )
    utc = dates.tz_convert(None).to_numpy()
    if "%z" not in form.lower():
        return Stamps(utc)
    # pandas keeps no offsets that differ from row to row, so the clock is read without them.
    bare = re.sub(r"\s*%[zZ]", "", form)
    local = pd.to_datetime(pd.Index(texts), format=bare, exact=False, errors="coerce").to_numpy()
    return Stamps(utc, reading="dates, put in UTC", local=utc if np.isnat(local).any() else local)


def unambiguous_days(dates: Sequence[str], order: str | None = None) -> Times:
    """Dates that need not be even, such as those of events; none if they have two readings."""
    if not dates:
        return np.empty(0, "M8[D]")
    readings = [read_date(date) for date in dates]
    orders = _possible_orders(readings, np.arange(len(dates)), order)
    first, *others = (_days([reading[name] for reading in readings]) for name in orders)
    return first if all(np.array_equal(first, other) for other in others) else first[:0]


def calendar_days(year: Integers, month: Integers, day: Integers) -> Times:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]") + (day - 1)


def _split(texts: Sequence[str]) -> tuple[Integers, list[str], Integers, list[str]]:
    """The distinct dates and times of day, and each row's position among them."""
    # Slicing where the first stamp splits is much faster than a search, and mostly right.
    date, clock = split_stamp(texts[0])
    width = len(date)
    if clock and date + clock == texts[0]:
        date_codes, dates = _factorize([text[:width] for text in texts])
        clock_codes, clocks = _factorize([text[width:] for text in texts])
        if all(split_stamp(other + clock) == (other, clock) for other in dates) and all(
            split_stamp(date + other) == (date, other) for other in clocks
        ):
            return date_codes, dates, clock_codes, clocks
    parts = [split_stamp(text) for text in texts]
    return *_factorize([date for date, _ in parts]), *_factorize([clock for _, clock in parts])


def _factorize(texts: list[str]) -> tuple[Integers, list[str]]:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return codes, distinct.tolist()


def _possible_orders(
    readings: list[dict[str, Date]], codes: Integers, order: str | None
) -> list[str]:
    fits = {
        name: np.array([name in reading for reading in readings])[codes]
        for name in ([order] if order else DATE_ORDERS)
    }
    possible = [name for name in fits if fits[name].all()]
    if possible:
        return possible
    usual = max(fits, key=lambda name: fits[name].sum())
    row = fits[usual].argmin()
    if not readings[codes[row]]:
        raise RowError(
            Message(
                "this is not a date that can be read: correct the file, give the form with ",
                Option("time_format"),
                ", or give the text to ",
                Option("missing"),
                " if the row has no time",
            ),
            row,
        )
    if order:
        raise RowError(
            Message(f"this date is not {ORDER_NAMES[order]}: check ", Option("date_order")), row
        )
    raise RowError(
        Message(
            f"this date is not {ORDER_NAMES[usual]}, as most of the others are: correct "
            "the file, since no ",
            Option("date_order"),
            " fits all rows",
        ),
        row,
    )


def _days(dates: list[Date]) -> Times:
    year, month, day = np.array(dates, dtype=np.int64).T
    short = year < 100
    if short.any():
        year[short] = _with_century(year[short])
    return calendar_days(year, month, day)


def _with_century(years: Integers) -> Integers:
    """Two-digit years, as one unbroken period that ends no more than ten years from now."""
    seen = np.unique(years)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    horizon = pd.Timestamp.now().year + 10
    return horizon - (horizon - last) % 100 - (last - years) % 100


def _combine(days: Times, nanoseconds: Integers) -> Times:
    if (nanoseconds % 1000).any() and np.abs(days.astype(np.int64)).max() < 100_000:
        return days + nanoseconds.astype("timedelta64[ns]")
    return days + (nanoseconds // 1000).astype("timedelta64[us]")


def _most_even(candidates: dict[str, Times]) -> Stamps:
    """01/02, 01/03, ... are whole months, not twelve days of January and then a year's gap."""
    scores = {name: _evenness(times) for name, times in candidates.items()}
    best, *others = sorted(candidates, key=scores.__getitem__, reverse=True)
    stamps = Stamps(candidates[best], reading=f"dates, {ORDER_NAMES[best]}", order=best)
    if not others:
        return stamps
    rival = others[0]
    if scores[best] < CLEARLY_MORE_EVEN * scores[rival]:
        row = np.argmax(candidates[best] != candidates[rival])
        raise RowError(
            Message(
                f"the dates may be {ORDER_NAMES[best]} or {ORDER_NAMES[rival]}: give ",
                Option("date_order"),
                f" {best} or ",
                Option("date_order"),
                f" {rival}",
            ),
            row,
        )
    if {"dmy", "mdy"} <= candidates.keys():
        warning = Message(
            f"no date shows whether the day or the month comes first; {ORDER_NAMES[best]} "
            "spaces them far more evenly and was taken (",
            Option("date_order"),
            f" {best} confirms it)",
        )
        return replace(stamps, warnings=(warning,))
    return stamps


def _evenness(times: Times) -> float:
    """1 for even times; small where they bunch, or go back and forth in the order of the rows."""
    steps = np.diff(times).astype(np.float64)
    steps = steps[steps != 0]
    if steps.size == 0:
        return 1.0
    progress = abs(steps.sum()) / np.abs(steps).sum()
    return float(np.median(np.abs(steps)) / np.abs(steps).mean() * max(progress, 0.2))


def _offsets(zones: list[str], codes: Integers, timezone: str | None) -> Integers | None:
    """Seconds east of UTC for each row, or None if the stamps do not tell."""
    known = {zone: zone_offset(zone, timezone) for zone in set(zones)}
    offsets = [known[zone] for zone in zones]
    if None not in offsets:
        return np.array(offsets)[codes]
    if timezone or len(set(zones)) == 1 or (not any(offsets) and set(zones) <= {"", "Z", "UTC"}):
        return None
    raise RowError(
        Message(
            "the time zone of this stamp is missing or unknown, and others have another: write "
            "each as an offset, such as +02:00, or name the zone of them all with ",
            Option("timezone"),
        ),
        np.argmax(codes == offsets.index(None)),
    )
