"""The numbers in a column."""

import itertools
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from gapfit.arrays import Floats, Window
from gapfit.errors import Message, Option, RowError
from gapfit.io.cells import MISSING, NUMBER, clean, decimal_mark, has_two_readings
from gapfit.io.table import Column, spread

_NEGATIVE = re.compile(r"\([\d.,]+\)|[\d.,]+-")  # as in accounts; dropping these would bias a fit
_PLAIN = {
    ".": str.maketrans("dD", "ee", ", '’"),
    ",": str.maketrans(",dD", ".ee", ". '’"),
}


def numbers(
    column: Column, decimal: str | None = None, *, strict: bool = True, fitted: bool = False
) -> Floats:
    """The column as floats, NaN where missing. Other text is refused, or NaN if not `strict`.

    `fitted` says that it is a column from which the user may drop all text.
    """
    if column.is_numeric:
        return column.values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    codes, distinct = pd.factorize(column.values)
    cells = [clean(str(cell)) for cell in distinct.tolist()]
    mark = decimal or _mark_in_use(cells)
    if mark is None:
        ambiguous = (i for i, cell in enumerate(cells) if _is_ambiguous(cell, column.decimal_marks))
        if strict and (index := next(ambiguous, None)) is not None:
            raise RowError(
                Message(
                    f"in {column.label}, the mark in {cells[index]!r} may be a decimal mark or "
                    "set thousands apart: give ",
                    Option("decimal"),
                    " . or ",
                    Option("decimal"),
                    " ,",
                ),
                np.argmax(codes == index),
            )
        mark = "," if any("," in cell for cell in cells) else "."

    is_number, plain = NUMBER[mark].fullmatch, _PLAIN[mark]
    values = np.array([float(c.translate(plain)) if is_number(c) else np.nan for c in [*cells, ""]])
    for code in np.flatnonzero(np.isnan(values[:-1])) if strict else ():
        if cells[code].lower() not in MISSING:
            message = _not_a_number(cells[code], cells if fitted else [], column)
            raise RowError(message, np.argmax(codes == code))
    return values[codes]


def _mark_in_use(cells: list[str]) -> str | None:
    for sample in ([cells[i] for i in spread(len(cells))], cells):
        marks = Counter(filter(None, map(decimal_mark, sample)))
        if marks:
            return marks.most_common(1)[0][0]
    return None


def _is_ambiguous(cell: str, trusted_marks: str) -> bool:
    return has_two_readings(cell) and cell[-4] not in trusted_marks


def _not_a_number(cell: str, cells: list[str], column: Column) -> Message:
    if decimal_mark(cell):
        return Message(
            f"{column.label} holds {cell!r}, but its other numbers have another decimal "
            "mark: correct the file, or check ",
            Option("decimal"),
        )
    texts = list(itertools.islice((c for c in cells if _is_text(c)), 4))
    if len(texts) > 1 and not _NEGATIVE.fullmatch(cell):
        return Message(
            f"{column.label} holds texts such as {', '.join(map(repr, texts))} among its numbers: "
            "leave them all out with ",
            Option("drop_text"),
            ", or each with ",
            Option("missing"),
        )
    word = cell if re.fullmatch(r"\w+", cell) else repr(cell)
    return Message(
        f"{column.label} holds the text {cell!r} among its numbers: correct it or, if "
        "it marks a gap, give ",
        Option("missing"),
        f" {word}",
    )


def without_text(column: Column) -> tuple[Column, Window]:
    """The column with gaps in place of all cells that are not numbers, and where those were."""
    if column.is_numeric:
        return column, np.zeros(len(column.values), bool)
    codes, distinct = pd.factorize(column.values)
    texts = np.array([*(_is_text(clean(str(cell))) for cell in distinct), False])[codes]
    return replace(column, values=column.values.mask(texts)), texts


def _is_text(cell: str) -> bool:
    return cell.lower() not in MISSING and not any(form.fullmatch(cell) for form in NUMBER.values())


def present(column: Column) -> Floats:
    """The numbers that a column has."""
    values = numbers(column, strict=False)
    return values[np.isfinite(values)]


def is_monotonic(column: Column) -> bool:
    """Allowing for a few rows out of place."""
    values = present(column)
    ups, downs = (np.count_nonzero(is_(values[1:], values[:-1])) for is_ in (np.greater, np.less))
    moves = ups + downs
    return bool(moves and abs(ups - downs) >= 0.9 * moves - 2 * (moves > 8))


def is_counter(column: Column) -> bool:
    return is_monotonic(column) and bool(np.all(np.abs(np.diff(present(column))) == 1))


def is_constant(column: Column) -> bool:
    """Whether it has one value and no other."""
    if not column.is_numeric:
        return bool(column.values.nunique() == 1)
    return bool(column.values.count() and column.values.min() == column.values.max())
