"""The names and units in the header of a text table."""

import re
from dataclasses import dataclass

from gapfit.io.cells import Kind, clean, decimal_mark, kind_of, stamp_span
from gapfit.io.table import UNIT, unit_in
from gapfit.io.tables.delimiters import SPACES, split

_PREFIX = re.compile(r"^\s*(?:[#%!*]+|//)\s*(?:(?:columns?|fields?)\s*[:=]\s*)?", re.IGNORECASE)
# Such as "Timezone : GMT" or "lat=48.6", but not "time(hh:mm)", "1:time" or "Date: Level:".
_SETTING = re.compile(r"[^,;\t(\[:=]*(?:=|\s:|:\s)(?!.*:\s*$)")
# What a comment may state without a colon, as in "# Timezone GMT".
_TOPIC = re.compile(
    r"(?:time ?zone|tz|station|site|location|country|units?|source|provider|operator|instrument"
    r"|sensor|parameter|variable|name|title|author|project|version|created|generated|notes?)\s",
    re.IGNORECASE,
)
_FIELD_FORMAT = re.compile(r"\d+[sdn]", re.IGNORECASE)  # a width and a type, in an RDB table
_TIME_WORD = re.compile(r"date|time|year|^yy$|^t$|mjd", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""
    aliases: tuple[str, ...] = ()


def split_header(line: str, delimiter: str, width: int, rows: list[list[str]]) -> list[str] | None:
    """One name for each of the `width` columns, or more; None if the line has no such names."""
    bare = line if numbers_its_rows(line, delimiter, rows) else _PREFIX.sub("", line)
    if (delimiter == SPACES or bare != line) and _SETTING.match(bare):
        return None
    if delimiter == SPACES and bare != line and _is_remark(bare, rows):
        return None
    line = bare
    if delimiter == SPACES:
        return _spaced_names(line.rstrip(" |"), width, rows)
    names = split(line, delimiter)
    if width > 1 and names == ["", *map(str, range(width - 1))]:
        return ["index"] + [""] * (width - 1)  # pandas numbers the columns that have no name
    if len(names) == width - 1 and _counts_rows(rows):
        return ["", *names]  # R leaves out the name of its row numbers
    return names if len(names) >= width else None


def numbers_its_rows(line: str, delimiter: str, rows: list[list[str]]) -> bool:
    """Whether a leading # is the name of a column of row numbers, and so starts no comment."""
    names = split(line, delimiter)
    return delimiter != SPACES and names[:1] == ["#"] and len(names) == len(rows[0])


def headings(rows: list[list[str]], width: int) -> list[Heading]:
    """From one or more header rows, of which one has the names and a later one may have units."""
    rows = [row for row in rows if not all(map(_FIELD_FORMAT.fullmatch, row))]
    if not rows:
        return [Heading()] * width
    width = max(width, *map(len, rows))
    rows = [[clean(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    best = max(range(len(rows)), key=lambda i: (_likeness_to_names(rows[i]), i))
    units = rows[best + 1] if best + 1 < len(rows) else [""] * width
    return [
        Heading(name, unit.strip("()[]-") or unit_in(name), aliases)
        for name, unit, aliases in zip(rows[best], units, zip(*rows, strict=True), strict=True)
    ]


def _is_remark(comment: str, rows: list[list[str]]) -> bool:
    """Whether it says something of the file. `station date level` and `site x y` name columns."""
    topic = _TOPIC.match(comment)
    if topic is None or kind_of(rows[0][0]) is Kind.TEXT:
        return False
    return not any(map(_TIME_WORD.search, comment[topic.end() :].split()))


def _likeness_to_names(row: list[str]) -> float:
    names = {cell for cell in row if cell and not UNIT.fullmatch(cell)}
    names = {name for name in names if not decimal_mark(name)}  # settings stand among the units
    return len(names) + 0.5 * any(map(_TIME_WORD.search, names))


def _counts_rows(rows: list[list[str]]) -> bool:
    return all(row[0].isdecimal() for row in rows) and int(rows[0][0]) < 100


def _spaced_names(line: str, width: int, rows: list[list[str]]) -> list[str] | None:
    if width == 1:
        return [line.strip()]
    tries = [
        split(line, SPACES),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line),  # a unit stays with its name
        re.split(r"\s{2,}|\t", line.strip()),
    ]
    for names in tries:
        if len(names) == width:
            return names
    span = stamp_span(rows[:20]) if len(tries[1]) <= width + 4 else None
    for names in tries:
        if span and len(names) == width - len(span) + 1:  # one name for a date and its time
            return names[: span.start + 1] + [""] * (len(span) - 1) + names[span.start + 1 :]
    return (
        ["", *tries[0]]
        if len(tries[0]) == width - 1 and _counts_rows(rows) and '"' in line
        else None
    )
