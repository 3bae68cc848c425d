"""Tables with a row a year and a column a month, turned into a row a month."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gapfit.arrays import Floats
from gapfit.errors import InputError, Message, Option, RowError
from gapfit.io.cells import Kind
from gapfit.io.names import date_part
from gapfit.io.numbers import numbers, without_text
from gapfit.io.options import ReadOptions
from gapfit.io.spelling import months as month_numbers
from gapfit.io.table import Column, Table
from gapfit.io.times.counts import FIRST_YEAR, LAST_YEAR

_NUMBERS = list(range(1, 13))


def by_month(table: Table, options: ReadOptions) -> Table:
    """Any other table stays as it is, and so does one whose columns the user has chosen."""
    several = options.time or options.regressors or options.witnesses
    chosen = several or {options.value, options.flag, options.sigma} != {None}
    if chosen or len(table.columns) < 13 or not (found := _year_and_months(table.columns)):
        return table
    year, months = found
    try:
        values = np.column_stack([_numbers(month, options) for month in months]).ravel()
    except RowError as error:
        raise InputError(f"row {table.rows[error.row]}: ", error.message) from None
    years = numbers(year, strict=False)
    if values[0] == np.nanmax(years) and np.isnan(values[1:12]).all():
        values[0] = np.nan  # a line that gives the first year and the last
    known = np.flatnonzero(~np.isnan(values))
    if not known.size or not _are_years(years[np.unique(known // 12)], year):
        return table
    rows, month = np.divmod(np.arange(known[0], known[-1] + 1), 12)
    columns = [
        replace(year, name="year", values=year.values.iloc[rows].reset_index(drop=True)),
        Column(months[0].position, "month", pd.Series(month + 1)),
        Column(months[0].position, "value", pd.Series(values[12 * rows + month]), months[0].unit),
    ]
    columns[2] = replace(columns[2], warnings=months[0].warnings)
    warnings = table.warnings
    if not any(column.name for column in months):
        warning = "the 12 columns after the year were taken for its months: if they are not, give "
        warnings += (Message(warning, Option("value")),)
    # A last year that is short of cells lacks its last months; in another, any may be absent.
    short = np.isin(rows, [row for row in table.short_rows if row < rows[-1]])
    return Table(columns, table.rows[rows], tuple(np.flatnonzero(short)), warnings=warnings)


def _year_and_months(columns: list[Column]) -> tuple[Column, list[Column]] | None:
    names = [column.bare_name.rstrip(".") for column in columns]
    order = [int(name) if name.isdecimal() else month_numbers().get(name) for name in names]
    starts = [k for k in range(1, len(columns)) if order[k : k + 12] == _NUMBERS]
    if not any(names) and len(columns) <= 14:  # the last may be the annual mean
        starts = [1]
    if len(starts) != 1:
        return None
    before = columns[: starts[0]]
    year = next((column for column in before if date_part(column) == "year"), before[-1])
    months = columns[starts[0] :][:12]
    are_numbers = year.kind is Kind.NUMBER and (
        any(names) or all(c.kind is Kind.NUMBER for c in months)
    )
    return (year, months) if are_numbers else None


def _are_years(years: Floats, column: Column) -> bool:
    years = years[~np.isnan(years)]
    usual = np.all((years >= FIRST_YEAR) & (years <= LAST_YEAR)) and np.all(np.diff(years) != 0)
    return not np.any(years % 1) and bool(usual or date_part(column) == "year")


def _numbers(column: Column, options: ReadOptions) -> Floats:
    """Stars stand for the months that are still to come."""
    if not column.is_numeric:
        stars = [set(cell) == {"*"} for cell in column.text()]
        column = replace(column, values=column.values.mask(stars))
        column = without_text(column)[0] if options.drop_text else column
    return numbers(column, options.decimal, fitted=True)
