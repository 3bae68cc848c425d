"""How the lines of a text table split into cells."""

import csv
import itertools
import re
from collections import Counter

from gapfit.io.cells import DATA, Kind, kind_of
from gapfit.io.tables.lines import NOT_AN_ERROR_VALUE

SPACES = " "  # any run of spaces and tabs
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_END_COMMENT = re.compile(rf'(?<=\s)#{NOT_AN_ERROR_VALUE}[^"]*$')


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == SPACES else delimiter)
    else:
        line = line.replace("\t", " ").strip() if delimiter == SPACES else line
        rows = csv.reader(
            [line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True
        )
        cells = next(rows)
    return [cell.strip() for cell in cells]


def count_words(line: str) -> int:
    return len(split(line, SPACES) if '"' in line else line.split())


def uncommented(line: str, delimiter: str) -> str:
    """Without a comment at its end. A cell such as `Site #3` is left alone."""
    comment = _END_COMMENT.search(line)
    if comment is None or (delimiter != SPACES and delimiter in comment[0]):
        return line
    return line[: comment.start()]


def find_delimiter(sample: list[str]) -> str:
    """The delimiter that leaves the most digits in numbers and dates, in rows of equal length."""
    first, rest = sample[0], sample[1:]
    if declared := re.fullmatch(r'"?sep=(.)"?', first.strip(" "), re.IGNORECASE):
        return declared[1]
    lines = [uncommented(line, SPACES) for line in sample]
    scores = {delimiter: _score(lines, delimiter) for delimiter in ("\t", ";", "|", ",", SPACES)}
    best = max(scores.values())
    found = next(key for key, score in scores.items() if score >= 0.97 * best) if best else SPACES
    if not rest or any(kind_of(cell) in DATA for cell in split(first, found)):
        return found
    # A header settles what the numbers leave open: 12,5 under a single name is one number.
    if found == "," and "," not in first and all(kind_of(row) is Kind.NUMBER for row in rest):
        return SPACES
    if found == SPACES and (
        count_words(first) == 1 or kind_of(rest[-1].rpartition(" ")[2]) is Kind.TEXT
    ):
        for mark in ";,":
            if mark in first and all(row.count(mark) == first.count(mark) for row in rest):
                return mark
    return found


def realign(line: str, spans: list[tuple[int, int]] | None, width: int) -> str | None:
    """A spaced line that lacks cells, with NA in their place; None if their place is unknown."""
    cells = line.split(" ")
    if len(cells) != width or '"' in line or "\t" in line or (spans and not cells[0]):
        if spans is None:
            return None
        cells = [""] * width
        for word in _WORD.finditer(line):
            places = [i for i, (a, b) in enumerate(spans) if word.start() < b and word.end() > a]
            if len(places) != 1 or cells[places[0]]:
                return None
            cells[places[0]] = word[0]
    return " ".join(cell or "NA" for cell in cells)


def column_spans(lines: list[str], width: int) -> list[tuple[int, int]] | None:
    """Where each column lies, if the full lines among `lines` keep their columns apart."""
    rows = [[word.span() for word in _WORD.finditer(line)] for line in lines]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    spans = [(min(a for a, _ in column), max(b for _, b in column)) for column in columns]
    apart = all(left[1] < right[0] for left, right in itertools.pairwise(spans))
    return spans if spans and apart else None


def _score(sample: list[str], delimiter: str) -> float:
    rows = [split(line, delimiter) for line in sample]
    digits = [sum(_digits(cell) for cell in row if kind_of(cell) in DATA) for row in rows]
    by_length: Counter[int] = Counter()
    for row, count in zip(rows, digits, strict=True):
        by_length[len(row)] += count
    if delimiter != SPACES and (
        2 * by_length[1] > sum(digits) or len(by_length) == (1 in by_length)
    ):
        return 0.0
    return sum(digits) + max(by_length.values(), default=0) / 4


def _digits(cell: str) -> int:
    return sum(map(str.isdigit, cell))
