"""Excel workbooks. A sheet is laid out as freely as a text table, and is read as one."""

import io
import itertools
import re
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from gapfit.data.units import DAY
from gapfit.errors import InputError, Option, TooLargeError
from gapfit.io.cells import has_two_readings
from gapfit.io.table import Table, spread
from gapfit.io.tables.text import read_text

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
Cell = tuple[int, int]  # its row and column, from 1


def read_workbook(data: bytes, *, sheet: str | None, decimal: str | None, skip: int) -> Table:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        chosen = names if sheet is None else [pick_sheet(names, sheet)]
        pages = {name: _rows(book[name]) for name in chosen}
        uncomputed = _uncomputed(data, book, chosen)
        book.close()

    tables, faults = {}, []
    for name, rows in pages.items():
        durations = _duration_columns(rows)
        lines = [_line(row, durations) for row in rows]
        try:
            table = read_text(lines, delimiter="\t", decimal=decimal, skip=skip)
            columns = [
                c.as_duration(c.values) if c.position in durations else c for c in table.columns
            ]
            tables[name] = _with_faults(replace(table, columns=columns), uncomputed.get(name, []))
        except TooLargeError:
            raise
        except ValueError as error:
            cause = _fault(uncomputed[name]) if uncomputed.get(name) else error
            faults.append(f"sheet {name!r}: {cause}")
    if not tables:
        raise ValueError("; ".join(faults))
    longest = max(table.rows.size for table in tables.values())
    # A sheet of notes holds a few numbers too.
    full = [name for name, table in tables.items() if table.rows.size >= min(longest, 20)]
    return tables[only_sheet(full)]


def pick_sheet(names: list[str], wanted: str) -> str:
    """The sheet with this name or, failing that, this position."""
    for name in names:
        if name.lower() == wanted.lower():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        Option("sheet"), f" {wanted}: no such table; there are {', '.join(map(repr, names))}"
    )


def only_sheet(names: list[str]) -> str:
    if len(names) > 1:
        listed = ", ".join(map(repr, names))
        raise InputError(f"there are several tables, {listed}: choose one with ", Option("sheet"))
    return names[0]


def _uncomputed(data: bytes, book: Any, names: list[str]) -> dict[str, list[Cell]]:
    """By sheet, the formulas that a program wrote and no spreadsheet has calculated since."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        if not any(_FORMULA.search(archive.read(name)) for name in sheets):
            return {}
    found, source = {}, openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    for name in names:
        source[name].reset_dimensions()
        results = {
            (cell.row, cell.column): result
            for rows in zip(source[name].iter_rows(), book[name].iter_rows(), strict=True)
            for cell, result in zip(*rows, strict=True)
            if cell.data_type == "f"
        }
        # Some writers store no value, and others 0. A formula that gave "" has the type of text.
        all_zero = len(results) > 1 and all(result.value == 0 for result in results.values())
        found[name] = [
            place
            for place, result in results.items()
            if all_zero or (result.value is None and result.data_type == "n")
        ]
    source.close()
    return found


def _with_faults(table: Table, uncomputed: list[Cell]) -> Table:
    columns = []
    for column in table.columns:
        cells = [c for c in uncomputed if c[1] == column.position and c[0] >= table.rows[0]]
        # One or two under the table are its totals.
        matters = len(cells) > 2 or any(row <= table.rows[-1] for row, _ in cells)
        columns.append(replace(column, fault=_fault(cells)) if matters else column)
    return replace(table, columns=columns)


def _fault(cells: list[Cell]) -> str:
    return (
        f"the formula in row {cells[0][0]}, column {cells[0][1]} has no stored value ({len(cells)} "
        "in all): open the workbook in a spreadsheet, recalculate it and save it"
    )


def _rows(page: Any) -> list[Sequence[object]]:
    page.reset_dimensions()  # some writers state them wrongly
    rows = [row and _trimmed(row) for row in page.iter_rows(values_only=True)]
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _duration_columns(rows: list[Sequence[object]]) -> set[int]:
    """The positions of the columns that hold elapsed time.

    Under the format of a clock, a duration comes as a time of day, and from 24 hours on as a date
    in the first days of the workbook's calendar.
    """
    kinds: dict[int, Counter[str]] = defaultdict(Counter)
    for row in (rows[index] for index in spread(len(rows))):
        for position, cell in enumerate(row, 1):
            if isinstance(cell, datetime):
                kinds[position]["first days" if cell.year == 1900 else "date"] += 1
            elif isinstance(cell, timedelta | time | int | float):
                kinds[position][type(cell).__name__] += 1
    return {
        position
        for position, count in kinds.items()
        if count["timedelta"] > count.total() / 2
        or (count["time"] and count["first days"] and not count["date"])
    }


def _line(row: Sequence[object], durations: set[int]) -> str:
    from openpyxl.utils.datetime import to_excel

    cells = list(row)
    for index in (position - 1 for position in durations if position <= len(row)):
        if isinstance(cells[index], datetime | time):
            cells[index] = round(to_excel(cells[index]) * DAY, 3)
    return "\t".join(map(_cell, cells))


def _trimmed(row: Sequence[object]) -> Sequence[object]:
    """Without the empty cells at its end, which a format may extend over 16,384 columns."""
    filled = len(row) - row.count(None)
    places = (index for index, value in enumerate(row, 1) if value is not None)
    return row[: max(itertools.islice(places, filled), default=0)]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        return repr(value) + "0" * has_two_readings(repr(value))
    return " ".join(str(value).replace('"', "").split())
