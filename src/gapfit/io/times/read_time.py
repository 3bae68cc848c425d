"""The stamps that the time columns make."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from gapfit.arrays import Floats
from gapfit.data.times import Times, elapsed, is_dates, utc_offsets
from gapfit.data.units import DAY
from gapfit.errors import InputError, Message, Option, RowError
from gapfit.io.cells import MISSING, Kind, stamp_span
from gapfit.io.names import date_part
from gapfit.io.numbers import numbers
from gapfit.io.options import ReadOptions
from gapfit.io.stamps import Stamps
from gapfit.io.table import Column, spread
from gapfit.io.times import counts
from gapfit.io.times.dates import (
    parse_clocks,
    parse_dates,
    parse_durations,
    parse_formatted,
)
from gapfit.io.times.numeric_time import from_durations, from_numbers
from gapfit.io.times.zones import from_zone

_DAY_ZERO = np.datetime64("1970-01-01")


def read_time(columns: list[Column], options: ReadOptions) -> Stamps:
    """One time for each row; NaN or NaT where a row has none."""
    timed = np.logical_and.reduce([_is_filled(column) for column in columns])
    if np.count_nonzero(timed) < 2:
        raise InputError(f"{columns[0].label} holds fewer than two times: check ", Option("time"))
    if not timed.all():
        columns = [replace(c, values=c.values[timed].reset_index(drop=True)) for c in columns]
    try:
        stamps = _apply_options(_stamps(columns, options), options)
    except RowError as error:
        error.row = int(np.flatnonzero(timed)[error.row])
        raise
    if stamps.local is not None:
        stamps = replace(stamps, utc_offsets=utc_offsets(stamps.times, stamps.local))
    if timed.all():
        return stamps

    def for_all_rows(times: Times) -> Times:
        full = np.full(timed.size, "NaT" if is_dates(times) else np.nan, times.dtype)
        full[timed] = times
        return full

    local = None if stamps.local is None else for_all_rows(stamps.local)
    return replace(stamps, times=for_all_rows(stamps.times), local=local)


def joined_text(columns: list[Column]) -> list[str]:
    texts = [column.text() for column in columns]
    return (
        texts[0] if len(texts) == 1 else [" ".join(row).strip() for row in zip(*texts, strict=True)]
    )


def _padded_text(columns: list[Column], form: str) -> list[str]:
    """With the zeros that numbers have lost in front: 050101 is not 50-10-1."""
    texts = [column.text() for column in columns]
    pieces = form.split()
    for index, (column, piece) in enumerate(zip(columns, pieces, strict=False)):
        if column.is_numeric and len(pieces) == len(columns) and "%f" not in piece:
            width = len(datetime(2000, 10, 10).strftime(piece))
            texts[index] = [cell.zfill(width) for cell in texts[index]]
    return [" ".join(row) for row in zip(*texts, strict=True)]


def _is_filled(column: Column) -> np.ndarray:
    if column.is_numeric or column.values.dtype.kind == "M":
        return column.values.notna().to_numpy()
    return np.array([cell.lower() not in MISSING for cell in column.text()])


def _apply_options(stamps: Stamps, options: ReadOptions) -> Stamps:
    dated = is_dates(stamps.times)
    if dated and options.numeric_time:
        raise InputError(
            Option("numeric_time"), " needs one column of numbers: choose it with ", Option("time")
        )
    stamps = replace(stamps, order=stamps.order or options.date_order)
    if dated and options.time_unit and stamps.from_counts is None:
        # The unit is then that of the numbers in --step and --exclude.
        scale = counts.read_counts(np.array([2000.0]), options.time_unit)
        stamps = replace(stamps, from_counts=scale.from_counts)
    if options.timezone and stamps.calendar:
        raise InputError(Option("timezone"), f" has no meaning in the {stamps.calendar} calendar")
    if options.timezone and not dated:
        raise InputError(
            Option("timezone"),
            " needs dates, but the times are numbers: give ",
            Option("time_unit"),
        )
    if options.timezone and stamps.local is None:
        return from_zone(stamps, options.timezone)
    return stamps


def _stamps(columns: list[Column], options: ReadOptions) -> Stamps:
    first = columns[0]
    if options.time_format:
        return parse_formatted(_padded_text(columns, options.time_format), options.time_format)
    if len(columns) == 1 and first.kind is Kind.NUMBER:
        return from_numbers(first, options)
    if len(columns) == 1 and first.kind is Kind.CLOCK:
        return parse_clocks(first.text())
    if len(columns) == 1 and re.match(r"-?\d+ days? ", first.cell(-1)):
        return from_durations(parse_durations(first.text()), first, options)
    stamps, used = _date(columns, options)
    if used == len(columns):
        return stamps
    if columns[used].kind is Kind.NUMBER:
        seconds = _time_of_day(columns[used:], options)
        return replace(stamps, times=stamps.times + counts.microseconds(seconds), local=None)
    clocks = _clocks(columns[used:], options)
    times = stamps.times + (clocks.times - _DAY_ZERO)
    if clocks.local is None:
        return replace(stamps, times=times, local=None)
    local = stamps.times + (clocks.local - _DAY_ZERO)
    return replace(
        stamps, times=times, local=local, reading=Message(stamps.reading, ", put in UTC")
    )


def _date(columns: list[Column], options: ReadOptions) -> tuple[Stamps, int]:
    """The dates in the first columns, and how many columns they take."""
    first = columns[0]
    if first.values.dtype.kind == "M":
        return _from_pandas(pd.DatetimeIndex(first.values)), 1
    rows = [[c.cell(row) for c in columns] for row in spread(len(first.values), 30)]
    span = stamp_span(rows)
    if span and span.start == 0:
        texts = joined_text(columns[: span.stop])
        return parse_dates(texts, options.date_order, options.timezone), span.stop
    if first.kind is not Kind.NUMBER:
        return parse_dates(first.text(), options.date_order, options.timezone), 1
    year = numbers(first, options.decimal)
    if form := counts.packed_form(year):
        return counts.read_packed(year, form), 1
    if year.max() < 100 or columns[1].kind is not Kind.NUMBER:
        used = 3 if len(columns) > 2 and date_part(columns[2]) != "hour" else 2
        order = "ymd" if date_part(first) == "year" else options.date_order
        cells = zip(*(column.text() for column in columns[:used]), strict=True)
        return parse_dates([" ".join(cell.zfill(2) for cell in row) for row in cells], order), used
    second = numbers(columns[1], options.decimal)
    part = date_part(columns[1])
    if part in ("day", "day of year") or (part is None and np.quantile(second, 0.9) > 12):
        # The midnight that ends a year may be written as the start of a day past its last.
        midnight = _time_of_day(columns[2:], options) == 0 if columns[2:] else np.any(second % 1)
        ends = midnight & np.isin(second, (366, 367))
        times = counts.from_fields(year, day=second - ends, seconds=np.where(ends, DAY, 0.0))
        return Stamps(times, reading="year and day of year"), 2
    if len(columns) == 2:
        return Stamps(counts.from_fields(year, second), reading="year and month"), 2
    times = counts.from_fields(year, second, numbers(columns[2], options.decimal))
    return Stamps(times, reading="year, month and day"), 3


def _from_pandas(dates: pd.DatetimeIndex) -> Stamps:
    if dates.tz is None:
        return Stamps(dates.to_numpy())
    utc, local = dates.tz_convert(None).to_numpy(), dates.tz_localize(None).to_numpy()
    return Stamps(utc, reading="dates, put in UTC", local=local)


def _clocks(columns: list[Column], options: ReadOptions) -> Stamps:
    """Times of day in text, with any zone, as times on _DAY_ZERO."""
    texts = [f"{_DAY_ZERO} {text}" for text in joined_text(columns)]
    return parse_dates(texts, timezone=options.timezone)


def _time_of_day(columns: list[Column], options: ReadOptions) -> Floats:
    """Seconds since midnight, from a clock, hhmm or hhmmss, or hour, minute and second."""
    if columns[0].is_duration:
        return numbers(columns[0])
    if columns[0].kind is not Kind.NUMBER:
        clocks = _clocks(columns, options)
        return elapsed(clocks.times if clocks.local is None else clocks.local, _DAY_ZERO)
    parts = [numbers(column, options.decimal) for column in columns]
    packed, name = parts[0], date_part(columns[0])
    if name == "hhmmss" or packed.max() > 2400:
        parts = [packed // 10000, packed // 100 % 100, packed % 100]
    elif name == "hhmm" or np.quantile(packed, 0.9) > 24:
        parts = [packed // 100, packed % 100, *parts[1:]]
    seconds = sum(part * length for part, length in zip(parts, (3600, 60, 1), strict=False))
    valid = (seconds >= 0) & (seconds <= DAY) & np.all([part < 61 for part in parts], axis=0)
    if not np.all(valid):
        raise RowError(
            Message("there is no such time of day: check ", Option("time")), np.argmin(valid)
        )
    return np.asarray(seconds)
