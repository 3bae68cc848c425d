"""What a time column of bare numbers means, by option, by its name, or by the numbers."""

from dataclasses import replace

import numpy as np

from gapfit.arrays import Floats
from gapfit.data.limits import is_long
from gapfit.data.units import EPOCHS, PACKED_UNITS, SECONDS, counting_unit
from gapfit.errors import Message, Option, RowError
from gapfit.io.names import date_part, names_age, names_time, stated_time_unit
from gapfit.io.numbers import numbers
from gapfit.io.options import ReadOptions
from gapfit.io.spelling import read_date
from gapfit.io.stamps import Stamps
from gapfit.io.table import Column, spread, unit_in
from gapfit.io.times.counts import (
    FIRST_YEAR,
    LAST_YEAR,
    packed_form,
    plain_counts,
    read_counts,
    read_packed,
)
from gapfit.io.times.dates import parse_clocks, parse_dates

UNIX_UNITS = {"ns": 1e17, "us": 1e14, "ms": 1e11}  # from these counts up
# Units that numbers give away by their range; some only in a column that is called a date.
GUESSES = {
    ("year", "years"): (FIRST_YEAR, LAST_YEAR, False),
    ("s", "seconds"): (5e8, 4e9, False),
    ("ms since 1970-01-01", "Unix milliseconds"): (5e11, 4e12, False),
    ("ns since 1970-01-01", "Unix nanoseconds"): (5e17, 4e18, False),
    ("jd", "Julian dates"): (2.4e6, 2.5e6, False),
    ("excel", "a spreadsheet's day numbers"): (20_000, 48_000, True),
    ("mjd", "MJD"): (48_000, 70_000, True),
}


def from_numbers(column: Column, options: ReadOptions) -> Stamps:
    values = numbers(column, options.decimal)
    if not np.isfinite(values).all():
        raise RowError("this time is infinite: correct the file", np.isinf(values).argmax())
    if column.is_duration:
        return from_durations(values, column, options)
    unit = options.time_unit or stated_time_unit(column)
    if options.numeric_time:
        return plain_counts(values, unit or _guessed_unit(values, column)[0])
    if names_age(column) and " since " not in (unit or "") and unit not in EPOCHS:
        return _ages(values, column, unit and counting_unit(unit))
    if unit and (" since " in unit or unit in PACKED_UNITS):
        return read_counts(values, unit, column.calendar)
    if unit is None and np.any(values % 1) and packed_form(np.floor(values)) == "YYYYMMDD":
        raise RowError(
            Message(
                "the times look like YYYYMMDD with a fraction: if that is one of the day, give ",
                Option("time_unit"),
                " 'day as %Y%m%d.%f'; if they are plain numbers, give their unit",
            ),
            np.argmax(values % 1 > 0),
        )
    form = packed_form(values)
    if form and (unit in (None, "d", "month", "year") or options.time_unit in EPOCHS):
        return read_packed(values, form)
    if unit in (None, "year", "month") and _is_year_dot_month(values):
        return replace(read_packed(np.rint(values * 100), "YYYYMM"), reading="YYYY.MM")
    if options.time_unit:
        return read_counts(values, unit)
    if unit:
        stamps = _in_named_unit(values, unit)
        return replace(stamps, counted_in="d") if column.unit == "mjd" else stamps
    if date_part(column) in ("hhmm", "hhmmss"):
        return parse_clocks(_in_pairs(values, len(date_part(column) or ""), ":"))
    called_date = column.bare_name.startswith("dat")
    return _run_together(values, options, called_date) or _guess(values, column)


def from_durations(seconds: Floats, column: Column, options: ReadOptions) -> Stamps:
    """In the unit that the user or the column's name asks for, or else in seconds."""
    named = stated_time_unit(replace(column, unit=unit_in(column.name)))
    unit = options.bare_unit or counting_unit(named or "s") or "s"
    return Stamps(seconds / SECONDS[unit], unit, f"durations, in {unit}")


def _ages(values: Floats, column: Column, unit: str | None) -> Stamps:
    warning = (
        f"{column.label} holds ages, which run backwards in time: a positive trend is a fall "
        "towards the present, and steps, decays and predictions point into the past"
    )
    return Stamps(values, unit, f"ages in {unit or 'an unknown unit'}", warnings=(warning,))


def _is_year_dot_month(values: Floats) -> bool:
    if is_long(len(values)):  # there are not so many months
        return False
    packed = np.rint(values * 100)
    exact = np.allclose(packed, values * 100, rtol=0, atol=1e-6)
    return exact and float(np.ptp(values)) > 1 and packed_form(packed) == "YYYYMM"


def _in_named_unit(values: Floats, unit: str) -> Stamps:
    typical = np.median(values)
    if unit == "unix":
        finer = next((name for name, least in UNIX_UNITS.items() if typical > least), None)
        return read_counts(values, f"{finer} since 1970-01-01" if finer else "unix")
    counted_from_another_day = (unit, typical > 1e6) in (("jd", False), ("mjd", True))
    return read_counts(values, "d" if counted_from_another_day else unit)


def _in_pairs(values: Floats, digits: int, joiner: str) -> list[str]:
    """Such as 31 01 2020 for 31012020, with the zero that a number has lost in front."""
    padded = (f"{value:0{digits}.0f}" for value in values)
    return [joiner.join(filter(None, [text[:2], text[2:4], text[4:]])) for text in padded]


def _run_together(values: Floats, options: ReadOptions, called_date: bool) -> Stamps | None:
    """YYMMDD, DDMMYYYY and the like, which as numbers would lie on a grid full of false gaps."""
    if np.any(values % 1) or not 1e4 < values.max() < 1e8 or values.min() < 100:
        return None
    if not (called_date or options.date_order) and np.unique(values // 100 % 100).size < 2:
        return None
    digits = 6 if values.max() < 1e6 else 8
    for sample in (values[spread(values.size)], values):
        if not all(map(read_date, _in_pairs(sample, digits, " "))):
            return None
    return parse_dates(_in_pairs(values, digits, " "), options.date_order)


def _guessed_unit(values: Floats, column: Column) -> tuple[str, str] | tuple[None, None]:
    """A key of GUESSES, if the range of the numbers gives one away."""
    low, high = np.quantile(values, [0.01, 0.99])
    for guess, (least, most, needs_name) in GUESSES.items():
        if least <= low and high <= most and (column.bare_name.startswith("dat") or not needs_name):
            return guess
    return None, None


def _guess(values: Floats, column: Column) -> Stamps:
    unit, words = _guessed_unit(values, column)
    if unit is not None:
        warning = Message(
            f"the times were taken for {words}: ", Option("time_unit"), " confirms or changes that"
        )
        return replace(read_counts(values, unit), warnings=(warning,))
    stamps = read_counts(values, None)
    steps = np.abs(np.diff(values))
    if values.max() < 240000 and np.all(values % 100 < 60) and np.any(steps - steps.min() == 40):
        warning = Message(
            "the times jump from 59 to 00, but were taken for plain numbers: if they are "
            "times of day, give ",
            Option("time_format"),
            " %H%M or %H%M%S",
        )
        return replace(stamps, warnings=(warning,))
    if column.unit and names_time(column):
        reason = f"the unit {column.unit!r} is not known, so the times are plain numbers: give "
        return replace(stamps, warnings=(Message(reason, Option("time_unit")),))
    return stamps
