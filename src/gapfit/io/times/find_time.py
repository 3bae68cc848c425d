"""Which columns hold the time."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from gapfit.data.limits import is_long
from gapfit.data.units import DAY
from gapfit.errors import InputError, Option
from gapfit.io.cells import Kind, stamp_span
from gapfit.io.names import date_part, names_counter, names_time, stated_time_unit
from gapfit.io.numbers import is_constant, is_counter, is_monotonic, numbers, present
from gapfit.io.options import ReadOptions
from gapfit.io.table import Column, Table, listing, spread
from gapfit.io.times.counts import FIRST_YEAR, LAST_YEAR, packed_form
from gapfit.io.times.dates import parse_formatted

CLOCK_PARTS = ("hour", "minute", "second")


def find_time(
    table: Table, options: ReadOptions, taken: list[Column], value: Column | None
) -> list[Column]:
    """One column, or several that together make a stamp; none if the table has no time."""
    if options.time:
        return _chosen(table, options)
    if table.time is not None:
        return [table.columns[table.time - 1]]
    free = [c for c in table.columns if c not in [*taken, value] and c.kind is not Kind.MISSING]
    if options.time_format and (formatted := _in_format(free, options.time_format)):
        return formatted
    candidates = []
    for columns in _candidates(free, needs_value=value is None):
        if not _repeat(columns):
            return columns
        candidates.append(columns)
    if options.time_format and not candidates:
        raise InputError(
            Option("time_format"),
            f" {options.time_format} fits none of {listing(table.columns)}: correct it, or give ",
            Option("time"),
        )
    return candidates[0] if candidates else []


def _in_format(columns: list[Column], form: str) -> list[Column]:
    """The first column that only the user's format shows to hold times, if there is one."""
    for column in (c for c in columns if c.kind is Kind.TEXT):
        with suppress(ValueError):
            parse_formatted([column.cell(column.values.first_valid_index())], form)
            return [column]
    return []


def _chosen(table: Table, options: ReadOptions) -> list[Column]:
    keys = options.time
    if len(keys) == 1 and keys[0] not in [column.name for column in table.columns]:
        if keys[0] == "none":
            return []
        keys = tuple(str(keys[0]).split(",")) if "," in str(keys[0]) else keys
    columns = [table.find(key, Option("time")) for key in keys]
    if len(columns) > 1 or options.time_format:
        return columns
    # A date whose time of day stands in another column is named by either.
    whole = _text_dates(table.columns) + _packed_dates(table.columns)
    return next((stamp for stamp in whole if columns[0] in stamp), columns)


def _candidates(columns: list[Column], *, needs_value: bool) -> Iterator[list[Column]]:
    """From the forms that leave the least doubt to those that leave the most."""
    for find in (_text_dates, _packed_dates):
        stamps = [stamp for stamp in find(columns) if _distinct(stamp) > 1]
        stamps = [stamp for stamp in stamps if not _repeat(stamp)] or stamps[:1]
        if len(stamps) > 1:
            raise _several([stamp[0] for stamp in stamps])
        yield from stamps
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    yield from filter(None, [_named_parts(columns), _unnamed_parts(numeric)])
    yield from ([column] for column in columns if column.kind is Kind.CLOCK)

    named = [column for column in numeric if names_time(column)]
    ordered = [column for column in named if is_monotonic(column) and not _repeat([column])]
    if not all(_in_proportion(ordered[0], other) for other in ordered[1:]):
        raise _several(ordered)
    yield from ([c] for c in sorted(ordered, key=lambda c: stated_time_unit(c) is None))
    unread = [c for c in columns if c.kind is Kind.TEXT and names_time(c)]
    yield from ([c] for c in unread if re.search(r"\d", c.cell(c.values.first_valid_index())))
    if len(numeric) > needs_value:
        yield from ([c] for c in named if c.name not in ("T", "TS") and c.position == 1)
        yield from _unnamed_counts(numeric, needs_value)
        yield from ([c] for c in named if c.bare_name in ("time", "date", "timestamp"))


def _unnamed_counts(numeric: list[Column], needs_value: bool) -> Iterator[list[Column]]:
    """The first column that only rises or falls, but row numbers only for want of another."""
    ordered = [column for column in numeric if is_monotonic(column)]
    if len(ordered) > 1 and len(numeric) > 1 + needs_value:
        first = ordered[0]
        if names_counter(first) or (is_counter(first) and ordered[1].name and not first.name):
            ordered = ordered[1:]
    yield from ([c] for c in ordered[:1] if c is numeric[0] or not _repeat([c]))


def _several(columns: list[Column]) -> ValueError:
    return InputError(
        f"the time could be in any of {listing(columns)}: choose one with ", Option("time")
    )


def _text_dates(columns: list[Column]) -> list[list[Column]]:
    stamps = []
    parts = [c for c in columns if not c.is_numeric or _may_be_part(c)]
    if len(parts) > 1 and not all(column.is_numeric for column in parts):
        rows = [[c.cell(row) for c in parts] for row in spread(len(parts[0].values), 30)]
        full = max(sum(map(bool, row)) for row in rows)
        if span := stamp_span([row for row in rows if sum(map(bool, row)) == full]):
            stamps.append(parts[span.start : span.stop])
    stamps += [[c] for c in columns if c.kind is Kind.DATE and not (stamps and c in stamps[0])]
    return [_with_clock(stamp, columns) for stamp in stamps]


def _packed_dates(columns: list[Column]) -> list[list[Column]]:
    packed = (c for c in columns if c.kind is Kind.NUMBER and packed_form(present(c)[:5000]))
    dates = (c for c in packed if names_time(c) or is_constant(c) or is_monotonic(c))
    return [_with_clock([column], columns) for column in dates]


def _with_clock(date: list[Column], columns: list[Column]) -> list[Column]:
    """The date's columns, and after them those of the time of day, if they are apart."""
    if any(c.kind is Kind.CLOCK for c in date) or _has_clock(date[0]):
        return date
    others = [column for column in columns if column not in date]
    clocks = [column for column in others if column.kind is Kind.CLOCK or _is_day_long(column)]
    if clocks and (_repeat(date) or names_time(clocks[0]) or not clocks[0].name):
        return date + clocks[:1]
    by_part = {date_part(c): c for c in reversed(others) if c.kind is Kind.NUMBER}
    for part in ("hhmmss", "hhmm"):
        if part in by_part:
            return [*date, by_part[part]]
    for part in CLOCK_PARTS:
        if part not in by_part or not (_repeat(date) or by_part[part].values.nunique() == 1):
            break
        date = [*date, by_part[part]]
    others = [column for column in others if _may_be_part(column)]
    return _extended(date, others, [(0, 240000), (0, 59), (0, 60)])


def _is_day_long(column: Column) -> bool:
    """Whether it holds durations that may be times of day."""
    return column.is_duration and _within(column, 0, DAY)


def _may_be_part(column: Column) -> bool:
    return not column.name or date_part(column) is not None or names_time(column)


def _has_clock(column: Column) -> bool:
    cells = (column.cell(row) for row in spread(len(column.values), 30))
    return any(":" in cell and not cell.endswith(" 00:00:00") for cell in cells)


def _named_parts(columns: list[Column]) -> list[Column]:
    by_part = {date_part(column): column for column in reversed(columns)}
    months = [column for column in columns if date_part(column) == "month"]
    if "year" not in by_part or np.any(present(by_part["year"]) % 1):
        return []
    for parts in (
        ("year", "month", "day"),
        ("year", "day of year"),
        ("year", "month"),
        ("year", "day"),
    ):
        if all(part in by_part for part in parts):
            date = [by_part[part] for part in parts]
            # MM is the month and mm the minute; the second of them is found by its place.
            return _with_clock(date, [c for c in columns if c not in months[1:]] + months[1:])
    return []


def _unnamed_parts(numeric: list[Column]) -> list[Column]:
    """Year, month, day and so on, or day, month and year, known by their values."""
    for index, column in enumerate(numeric):
        if not _within(column, FIRST_YEAR, LAST_YEAR, whole=True) or not _repeat([column]):
            continue
        date = _extended([column], numeric, [(1, 12), (1, 31.999)])
        if len(date) == 1:
            date = _extended(date, numeric, [(1, 366.999)])
        before = numeric[max(index - 2, 0) : index]
        if len(before) == 2 and all(_within(c, 1, 31, whole=True) for c in before):
            date = max(date, [*before, column], key=_distinct)
        if len(date) > 1:
            return _with_clock(date, numeric)
    return []


def _extended(
    stamp: list[Column], columns: list[Column], ranges: list[tuple[float, float]]
) -> list[Column]:
    """With the next columns added, while the stamps repeat and the values suit the `ranges`."""
    by_position = {column.position: column for column in columns}
    for low, high in ranges:
        column = by_position.get(stamp[-1].position + 1)
        if column is None or not _repeat(stamp) or not _within(column, low, high, whole=high == 12):
            break
        if not _is_clock(column, stamp):
            break
        stamp = [*stamp, column]
    return stamp


def _is_clock(column: Column, stamp: list[Column]) -> bool:
    """Whether the column moves one way within each stamp, as a measurement would not."""
    same = np.logical_and.reduce([(c.values == c.values.shift()).to_numpy() for c in stamp])
    directions = np.sign(np.diff(numbers(column, strict=False), prepend=np.nan)[same])
    return bool(abs(np.nansum(directions)) >= 0.9 * np.nansum(np.abs(directions)))


def _within(column: Column, low: float, high: float, *, whole: bool = False) -> bool:
    values = present(column) if column.kind is Kind.NUMBER else np.empty(0)
    fits = (values >= low) & (values <= high) & (not whole or values == np.floor(values))
    return bool(values.size and fits.mean() > 0.95)


def _distinct(columns: list[Column]) -> int:
    return len(_filled_rows(columns).drop_duplicates())


def _repeat(columns: list[Column]) -> bool:
    """Whether these columns are too coarse to tell the rows apart."""
    return _distinct(columns) < 0.7 * len(_filled_rows(columns))


def _filled_rows(columns: list[Column]) -> pd.DataFrame:
    return pd.DataFrame({i: column.values[:20_000] for i, column in enumerate(columns)}).dropna()


def _in_proportion(one: Column, other: Column) -> bool:
    """Whether two columns are the same times in different units."""
    x, y = numbers(one, strict=False), numbers(other, strict=False)
    if is_long(x.size):
        x, y = x[spread(x.size, 5000)], y[spread(x.size, 5000)]
    both = np.isfinite(x + y)
    return bool(both.sum() > 2 and abs(np.corrcoef(x[both], y[both])[0, 1]) > 1 - 1e-5)
