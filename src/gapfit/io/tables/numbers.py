"""The numbers in a column."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from gapfit.arrays import Floats
from gapfit.io.errors import RowError
from gapfit.io.tables.cells import MISSING, NUMBER, clean, decimal_mark, has_two_readings
from gapfit.io.tables.table import Column, spread

_PLAIN = {
    ".": str.maketrans("dD", "ee", ", '’"),
    ",": str.maketrans(",dD", ".ee", ". '’"),
}


def numbers(column: Column, decimal: str | None = None, *, strict: bool = True) -> Floats:
    """The column as floats, NaN where missing. Other text is refused, or NaN if not `strict`."""
    if column.is_numeric:
        return column.values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    codes, distinct = pd.factorize(column.values)
    cells = [clean(str(cell)) for cell in distinct.tolist()]
    mark = decimal or _mark_in_use(cells)
    if mark is None:
        doubtful = (i for i, cell in enumerate(cells) if _is_doubtful(cell, column.decimal_marks))
        if strict and (index := next(doubtful, None)) is not None:
            raise RowError(
                f"in {column.label}, the mark in {cells[index]!r} may be a decimal mark or set "
                "thousands apart: give --decimal . or --decimal ,",
                np.argmax(codes == index),
            )
        mark = "," if any("," in cell for cell in cells) else "."

    is_number, plain = NUMBER[mark].fullmatch, _PLAIN[mark]
    values = np.array([float(c.translate(plain)) if is_number(c) else np.nan for c in [*cells, ""]])
    for code in np.flatnonzero(np.isnan(values[:-1])) if strict else ():
        if cells[code].lower() not in MISSING:
            raise RowError(_not_a_number(cells[code], column), np.argmax(codes == code))
    return values[codes]


def _mark_in_use(cells: list[str]) -> str | None:
    for sample in ([cells[i] for i in spread(len(cells))], cells):
        marks = Counter(filter(None, map(decimal_mark, sample)))
        if marks:
            return marks.most_common(1)[0][0]
    return None


def _is_doubtful(cell: str, trusted_marks: str) -> bool:
    return has_two_readings(cell) and cell[-4] not in trusted_marks


def _not_a_number(cell: str, column: Column) -> str:
    if decimal_mark(cell):
        return (
            f"{column.label} holds {cell!r}, but its other numbers have another decimal mark: "
            "correct the file, or check --decimal"
        )
    word = cell if re.fullmatch(r"\w+", cell) else repr(cell)
    return (
        f"{column.label} holds the text {cell!r} among its numbers: "
        f"correct it or, if it marks a gap, give --missing {word}"
    )
