"""Text tables: we find the layout, and pandas parses the cells."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from gapfit.errors import InputError, Message, Option
from gapfit.io.cells import Kind, decimal_mark, has_two_readings, kind_of
from gapfit.io.table import Column, Table, require_room_to_read, spread
from gapfit.io.tables.delimiters import (
    SPACES,
    column_spans,
    count_words,
    find_delimiter,
    realign,
    split,
    uncommented,
)
from gapfit.io.tables.header import Heading, headings
from gapfit.io.tables.layout import Pattern, TableLayout, find_layout, is_blank
from gapfit.io.tables.lines import is_comment, join_quoted
from gapfit.io.tables.preamble import stated_sampling

TAIL = 30  # lines
MOST_UNNAMED = 100  # cells that a row may have past the table's width; the rest are passed over
_ZONE_OFFSET = re.compile(r"(\+[01]|-0)\d(00|30|45)")
_DIVIDER = re.compile(
    r"\s*(7{8}|8{8}|9{8})(?![\d.])"
)  # in place of a date, as in gravimeters' files
_COMMON_GAPS = ["", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "null", "NULL", "#N/A"]
# Before version 3.1 pandas drops digits, as of 0.000000000000000000123, unless told not to.
_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_text(
    lines: list[str], *, delimiter: str | None = None, decimal: str | None = None, skip: int = 0
) -> Table:
    lines = [""] * min(skip, len(lines)) + lines[skip:]
    content = [i for i, line in enumerate(lines) if not is_blank(line) and not is_comment(line)]
    if not content:
        raise ValueError("the file is empty, or holds only comments")
    pattern = _pattern([lines[i] for i in content], delimiter)
    if join_quoted(lines, pattern.delimiter):
        content = [index for index in content if not is_comment(lines[index])]
        pattern = _pattern([lines[i] for i in content], delimiter)
    delimiter = pattern.delimiter
    for index in content:
        if "#" in lines[index]:
            lines[index] = uncommented(lines[index], delimiter)
    dividers = _blank_dividers(lines, content, pattern)
    layout = find_layout(lines, pattern)

    titles = headings([pattern.names(lines[i]) or [] for i in layout.header], pattern.width)
    repeats = {lines[i] for i in layout.header}  # as where files were joined end to end
    rows = [
        i
        for i in range(layout.start, layout.stop)
        if lines[i] not in repeats and not is_comment(lines[i])
    ]
    body = ["" if is_blank(lines[i]) else lines[i] for i in rows]
    short = _fill_short_rows(body, pattern) if delimiter == SPACES else []
    marks = _decimal_marks(pattern, decimal)
    as_text = [
        i for i in marks if "." not in marks[i] or _ZONE_OFFSET.fullmatch(pattern.rows[0][i])
    ]
    frame = _parse(body, delimiter, len(titles), as_text)
    numbers = np.array(rows) + 1
    _refuse_extra_cells(frame, len(titles), numbers, body)

    titles += [Heading()] * (frame.shape[1] - len(titles))
    sampling = stated_sampling(lines[: layout.start], delimiter)
    columns = [
        Column(i + 1, title.name, frame[i], title.unit, title.aliases, marks.get(i, "."), sampling)
        for i, title in enumerate(titles)
    ]
    for index in _may_be_thousands(pattern) if decimal is None else ():
        warning = Message(
            f"the point in {pattern.rows[0][index]} ({columns[index].label}) was taken "
            "for a decimal point: ",
            Option("decimal"),
            " . confirms that, and with ",
            Option("decimal"),
            " , it marks thousands",
        )
        columns[index] = replace(columns[index], warnings=(warning,))
    content = [index for index in content if lines[index] != "#"]
    warnings = dividers + _skipped(lines, content, layout, pattern)
    first = max(layout.header, default=layout.start)
    top = f"line {first + 1} ({' '.join(lines[first].split())[:60]!r})"
    return Table(columns, numbers, tuple(short), "" in body, warnings, top=top)


def _blank_dividers(lines: list[str], content: list[int], pattern: Pattern) -> tuple[str, ...]:
    """Make comments of the lines that start and end blocks of rows. Warn if one holds a number."""
    if pattern.kinds[0] is not Kind.NUMBER:
        return ()
    warnings = []
    for index in (i for i in content if _DIVIDER.match(lines[i])):
        cells = split(lines[index], pattern.delimiter)
        if len(cells) < pattern.width and not pattern.is_typical(lines[index]):
            if re.search("[1-9]", "".join(cells[1:])):
                warnings.append(
                    f"row {index + 1} ({' '.join(cells)[:60]}) starts a block, and was left out: "
                    "if its numbers are an offset, fit a step there"
                )
            lines[index] = "#"
    return tuple(warnings[:1])


def _pattern(content: list[str], delimiter: str | None) -> Pattern:
    """That of most lines, unless those are a preamble longer than the table at the end."""

    def pattern_of(lines: list[str]) -> Pattern:
        sample = [lines[i] for i in spread(len(lines))]
        found = delimiter or find_delimiter(sample)
        return Pattern.of([uncommented(line, found) for line in sample], found)

    overall = pattern_of(content)
    if overall.kinds[0] is Kind.TEXT and not any(map(overall.is_typical, content[-TAIL:])):
        with suppress(ValueError):
            tail = pattern_of(content[-TAIL:])
            if tail.kinds[0] is not Kind.TEXT and len(tail.rows) > TAIL / 2:
                return tail
    return overall


def _fill_short_rows(body: list[str], pattern: Pattern) -> list[int]:
    """Mark the blank cells of spaced lines. Return the rows where their place is unknown."""
    width = pattern.width
    short = [i for i, line in enumerate(body) if line and count_words(line) < width]
    spans = column_spans([body[i] for i in spread(len(body))], width) if short else None
    unknown = []
    for index in short:
        line = realign(body[index], spans, width)
        if line is not None:
            body[index] = line
        elif Kind.NUMBER in pattern.kinds[count_words(body[index]) :]:
            unknown.append(index)
    return unknown


def _decimal_marks(pattern: Pattern, decimal: str | None) -> dict[int, str]:
    """For each column, the marks that are taken for decimal marks in cells like 1.234 or 1,234."""
    columns = list(zip(*(row[: pattern.width] for row in pattern.rows), strict=True))
    commas = any(decimal_mark(cell) == "," for column in columns for cell in column)
    continental = commas or pattern.delimiter == ";"
    marks = {}
    for index, cells in enumerate(columns):
        pointed = [cell for cell in cells if "." in cell]
        hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
        if pointed and decimal == ",":
            marks[index] = ","
        elif pointed and all(map(has_two_readings, pointed)) and (commas or hundreds):
            marks[index] = "," if continental and not decimal else "."
        else:
            marks[index] = ".," if continental else "."
    return marks


def _may_be_thousands(pattern: Pattern) -> list[int]:
    """Columns of cells like 4.100 between semicolons, where no cell shows the decimal mark."""
    columns = list(zip(*(row[: pattern.width] for row in pattern.rows), strict=True))
    if pattern.delimiter != ";" or any(decimal_mark(cell) for cells in columns for cell in cells):
        return []
    return [
        i
        for i, cells in enumerate(columns)
        if all(has_two_readings(cell) and "." in cell for cell in cells)
    ]


def _parse(body: list[str], delimiter: str, width: int, as_text: Sequence[int]) -> pd.DataFrame:
    spaced = delimiter == SPACES
    widest = max(len(line.split()) if spaced else line.count(delimiter) + 1 for line in body)
    if widest > width + MOST_UNNAMED:  # a spreadsheet's row may run on to its last column
        widest = width + MOST_UNNAMED
        body = [_shortened(line, delimiter, widest) for line in body]
    require_room_to_read(len(body), max(width, widest))
    try:
        frame = pd.read_csv(
            io.BytesIO(("\n".join(body) + "\n").encode()),
            sep=r"\s+" if spaced else delimiter,
            header=None,
            names=range(max(width, widest)),
            dtype=dict.fromkeys(as_text, object),
            na_values=_COMMON_GAPS,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT,
        )
    except pd.errors.ParserError:
        frame = pd.DataFrame()
    if len(frame) != len(body):
        line = next((line for line in body if line.count('"') % 2), body[0])
        raise ValueError(f"a quote is never closed, in the line {line[:60]!r}: correct the file")
    while frame.shape[1] > width and frame.iloc[:, -1].isna().all():
        frame = frame.iloc[:, :-1]
    return frame


def _shortened(line: str, delimiter: str, cells: int) -> str:
    if delimiter == SPACES:
        return " ".join(line.split()[:cells])
    return delimiter.join(line.split(delimiter, cells)[:cells])


def _refuse_extra_cells(frame: pd.DataFrame, width: int, rows: np.ndarray, body: list[str]) -> None:
    """A number past the last column means that a cell has split in two, as 12,5 may."""
    if frame.shape[1] == width or frame[width].count() > len(frame) / 20:
        return
    for index, cell in frame[width].dropna().items():
        if kind_of(str(cell)) is Kind.NUMBER:
            raise InputError(
                f"row {rows[index]} ({body[index].strip()[:60]}) has more than the {width} "
                "cells of the other rows: correct the file, or check ",
                Option("delimiter"),
            )


def _skipped(
    lines: list[str], content: list[int], layout: TableLayout, pattern: Pattern
) -> tuple[str, ...]:
    """Warnings about lines that were left out but might have mattered."""
    warnings = []
    below = [i for i in content[-200:] if i >= layout.stop]
    if below:
        warnings.append(
            f"the table ends at row {layout.stop}; what follows was left out: "
            f"{lines[below[0]].strip()[:60]!r}"
        )
    above = [i for i in content[:1000] if i < layout.start and i not in layout.header]
    is_row = pattern.has_key if pattern.kinds[0] is Kind.DATE else pattern.is_data
    lost = [i for i in above if is_row(lines[i]) and not pattern.is_labelled(lines[i])]
    if lost:
        warnings.append(
            f"row {lost[0] + 1} looks like data but stands above the header, and was left out"
        )
    if above and not layout.header and pattern.delimiter != SPACES:
        count = len(split(lines[above[-1]], pattern.delimiter))
        if count > 1 and not lines[above[-1]].lower().startswith("sep="):
            warnings.append(
                f"row {above[-1] + 1} was not taken for a header: it has {count} cells, "
                f"and the rows below have {pattern.width}"
            )
    return tuple(warnings)
