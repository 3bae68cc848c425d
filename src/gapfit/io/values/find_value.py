"""Which column holds the values."""

import re

import numpy as np

from gapfit.data.times import elapsed, is_dates
from gapfit.data.units import SECONDS
from gapfit.errors import InputError, Option
from gapfit.io.cells import Kind
from gapfit.io.names import date_part, names_counter, names_flag, names_time
from gapfit.io.numbers import is_constant, is_counter, is_monotonic, numbers, present
from gapfit.io.stamps import Stamps
from gapfit.io.table import Column, listing, spread

MOST_FLAG_VALUES = 4
_WITH_UNIT = re.compile(r"[<>$€£]? ?[-+]?\d[\d.,]* ?\D{0,8}")


def find_value(free: list[Column], stamps: Stamps | None) -> Column:
    """The one column of numbers that is not a constant, a flag, a row number or the time again."""
    numeric = [column for column in free if column.kind is Kind.NUMBER or _has_units(column)]
    if not numeric:
        others = f", only {listing(free)}" if free else ""
        raise InputError(
            f"there is no column of numbers to fit{others}: check ",
            Option("time"),
            " and ",
            Option("value"),
        )
    if len(numeric) == 1 and not (len(free) > 1 and _is_label(numeric[0], stamps)):
        return numeric[0]
    candidates = [column for column in numeric if not _is_label(column, stamps)]
    if len(candidates) != 1:
        raise InputError(
            f"the values could be in any of {listing(candidates or free)}: choose one with ",
            Option("value"),
        )
    return candidates[0]


def looks_like_flag(column: Column) -> bool:
    """Named like a quality flag or, having no name, made of a few small whole numbers."""
    if column.name:
        return names_flag(column) and column.values.nunique() <= 50
    if column.kind is not Kind.NUMBER:
        return False
    values = present(column)
    return (
        bool(np.isin(values, np.arange(10.0)).all()) and np.unique(values).size <= MOST_FLAG_VALUES
    )


def _has_units(column: Column) -> bool:
    """Cells like `12.5 m` are values: they are to be refused, not passed over for others."""
    cells = [column.cell(row) for row in spread(len(column.values), 30)]
    matches = {cell for cell in cells if _WITH_UNIT.fullmatch(cell)}
    return column.kind is Kind.TEXT and len(matches) > len(set(cells)) / 2 + 2


def _is_label(column: Column, stamps: Stamps | None) -> bool:
    if column.kind is Kind.TEXT:
        return False
    if looks_like_flag(column) or is_counter(column):
        return True
    if is_constant(column) and column.values.count() > 1:
        return True
    values = present(column)
    is_part = date_part(column) not in (None, "minute") and not np.any(values % 1)
    if is_part and column.bare_name not in ("mm", "ss", "dy"):  # those may be measurements
        return True
    if not is_monotonic(column):
        return False
    return names_counter(column) or _is_time_again(column, stamps)


def _is_time_again(column: Column, stamps: Stamps | None) -> bool:
    if stamps is None:
        return False
    values = numbers(column, strict=False)
    both = np.isfinite(stamps.times) & np.isfinite(values)
    if both.sum() < 3:
        return False
    time, values = elapsed(stamps.times[both], stamps.times[both][0]), values[both]
    if np.ptp(time) == 0 or abs(np.corrcoef(time, values)[0, 1]) < 1 - 1e-4:
        return False
    unit = np.ptp(time) / np.ptp(values)
    is_unit = any(abs(unit / seconds - 1) < 0.005 for seconds in SECONDS.values())
    return names_time(column) or (is_unit and is_dates(stamps.times))
