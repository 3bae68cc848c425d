"""Which lines of a text table are its preamble, header, data and footer."""

import re
from collections import Counter
from dataclasses import dataclass

from gapfit.io.cells import DATA, Kind, kind_of
from gapfit.io.tables.delimiters import SPACES, split
from gapfit.io.tables.header import numbers_its_rows, split_header
from gapfit.io.tables.lines import is_comment

MAX_HEADER_ROWS = 6
MAX_FOOTER_ROWS = 100
MAX_SETTINGS = 100  # lines between one that looks like data and the header
_FLAGGED = re.compile(r"[<>]=? ?[-+]?\d[\d.,]*|[-+]?\d+[.,]\d+[A-Za-z*:?]{1,2}")
_RULE = re.compile(r"[-=_*+|:,; \t]*[-=_*]{3}[-=_*+|:,; \t]*")


@dataclass(frozen=True)
class Pattern:
    """What the rows of data look like."""

    delimiter: str
    kinds: tuple[Kind, ...]
    rows: list[list[str]]  # some that are typical

    @classmethod
    def of(cls, sample: list[str], delimiter: str) -> "Pattern":
        rows = [split(line, delimiter) for line in sample]
        votes: Counter[tuple[Kind, ...]] = Counter()
        for row in rows:
            kinds = _kinds(row)
            votes[kinds] += sum(kind in DATA for kind in kinds) ** 2
        if not any(votes.values()):
            raise ValueError("there is no table of numbers in this file")
        typical = votes.most_common(1)[0][0]
        # Where most values are missing, the rows that have them still show the full width.
        for kinds, count in votes.most_common():
            if kinds[: len(typical)] == typical and count >= votes[typical] / 4:
                typical = kinds
        return cls(delimiter, typical, [row for row in rows if _kinds(row) == typical])

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def key(self) -> int:
        """The column that best tells data from other lines."""
        order = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)
        return next(self.kinds.index(kind) for kind in order if kind in self.kinds)

    def is_typical(self, line: str) -> bool:
        return _kinds(split(line, self.delimiter)) == self.kinds

    def is_labelled(self, line: str) -> bool:
        """Whether the line starts with a word where rows have none, as `Samples 400 400` does."""
        return _kinds(split(line, self.delimiter))[:1] == (Kind.TEXT,) != self.kinds[:1]

    def has_key(self, line: str) -> bool:
        return _kinds(split(line, self.delimiter))[self.key :][:1] == (self.kinds[self.key],)

    def is_data(self, line: str) -> bool:
        kinds = _kinds(split(line, self.delimiter))
        pairs = zip(kinds, self.kinds, strict=False)
        words = sum(kind is Kind.TEXT and usual in DATA for kind, usual in pairs)
        return self.has_key(line) and len(kinds) == self.width and words == 0

    def may_be_data(self, line: str) -> bool:
        """Whether the line could be a row of data that is incomplete or damaged."""
        kinds = _kinds(split(line, self.delimiter))
        pairs = zip(kinds, self.kinds, strict=False)
        return not kinds or any(kind is usual and kind in DATA for kind, usual in pairs)

    def names(self, line: str) -> list[str] | None:
        """The line as one name for each column, if it can be that."""
        return split_header(line, self.delimiter, self.width, self.rows)

    def is_comment(self, line: str) -> bool:
        return is_comment(line) and not numbers_its_rows(line, self.delimiter, self.rows)

    def is_header(self, line: str) -> bool:
        kinds = _kinds(self.names(line) or [])
        return bool(kinds) and DATA.isdisjoint(kinds) and not self.is_data(line)


@dataclass(frozen=True)
class TableLayout:
    header: list[int]  # indices of lines, from the top
    start: int  # of the data
    stop: int


def find_layout(lines: list[str], pattern: Pattern) -> TableLayout:
    start = _first_row(lines, pattern)
    start = _damaged_rows_above(lines, start, pattern)
    return TableLayout(
        _header_rows(lines, start, pattern), start, _last_row(lines, start, pattern) + 1
    )


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|")


def _kinds(cells: list[str]) -> tuple[Kind, ...]:
    kinds = [kind_of(cell) for cell in cells]
    while kinds and kinds[-1] is Kind.MISSING:
        kinds.pop()
    return tuple(kinds)


def _first_row(lines: list[str], pattern: Pattern) -> int:
    """The first sound row, leaving out a few lines of numbers that stand above the header."""
    rows = (i for i, line in enumerate(lines) if not is_comment(line) and pattern.is_data(line))
    first = next(rows)
    if pattern.is_labelled(lines[first]):
        near = range(first, min(first + MAX_SETTINGS, len(lines)))
        typical = next((i for i in near if pattern.is_typical(lines[i])), first)
        if typical > first and pattern.is_header(lines[typical - 1]):
            return typical
    if any(pattern.is_header(line) for line in lines[:first][-1:]) or pattern.width == 1:
        return first
    below = range(first + 1, min(first + 4, len(lines)))
    header = next((i for i in below if not is_comment(lines[i]) and pattern.is_header(lines[i])), 0)
    return next((i for i in rows if i > header), first) if header else first


def _damaged_rows_above(lines: list[str], start: int, pattern: Pattern) -> int:
    """Take in the rows above `start` that have gaps or faults, so that none is lost unseen."""
    ambiguous, after_blank = start, False
    for index in reversed(range(start)):
        line = lines[index]
        if pattern.is_comment(line) or is_blank(line):
            after_blank |= not line.strip()
        elif pattern.is_header(line):
            return start if after_blank else ambiguous
        elif _RULE.fullmatch(line) or not pattern.may_be_data(line):
            break
        elif ambiguous == start and _is_surely_a_row(line, pattern):
            ambiguous, start, after_blank = index, index, False
        else:
            ambiguous = index
    return start


def _is_surely_a_row(line: str, pattern: Pattern) -> bool:
    kinds = _kinds(split(line, pattern.delimiter))
    words = _odd_words(line, pattern)
    return words <= 0 or (words == 1 and pattern.has_key(line) and len(kinds) == pattern.width)


def _header_rows(lines: list[str], start: int, pattern: Pattern) -> list[int]:
    """The unbroken block of names above the data; comments count if there is no other."""
    above = range(start - 1, max(start - 50, -1), -1)
    filled = [
        i
        for i in above
        if lines[i].strip(" \t,;|#%") and not _RULE.fullmatch(lines[i].lstrip("#%"))
    ]
    for candidates in ([i for i in filled if not pattern.is_comment(lines[i])], filled):
        rows: list[int] = []
        for index in candidates[:MAX_HEADER_ROWS]:
            if rows and rows[-1] - index > 1:
                break
            if pattern.is_header(lines[index]) or (
                index == start - 1 and _has_numbered_names(lines[index], pattern)
            ):
                rows.append(index)
            elif rows or not _is_units_row(lines[index], pattern):
                break
        if rows:
            return rows[::-1]
    return []


def _has_numbered_names(line: str, pattern: Pattern) -> bool:
    """As in `date,1,2,3` or `time,0.5,1.0`; among spaces, numbers make it a sentence."""
    names = pattern.names(line) or []
    whole = all(name.isdecimal() or kind_of(name) is Kind.TEXT for name in names)
    return bool(names) and (whole or pattern.delimiter != SPACES)


def _is_units_row(line: str, pattern: Pattern) -> bool:
    """Spaced units leave out the columns that have none, so they cannot be placed."""
    return pattern.delimiter == SPACES and len(line.split()) < pattern.width


def _last_row(lines: list[str], start: int, pattern: Pattern) -> int:
    filled = (i for i in reversed(range(start, len(lines))) if not is_blank(lines[i]))
    rows = (i for i in filled if not is_comment(lines[i]))
    tail = [index for index, _ in zip(rows, range(MAX_FOOTER_ROWS), strict=False)]
    return next((index for index in tail if not _is_footer(lines[index], pattern)), tail[0])


def _is_footer(line: str, pattern: Pattern) -> bool:
    """Prose, or a row of totals: anything but a row of data with a fault in it."""
    cells = split(line, pattern.delimiter)
    key = "".join(cells[pattern.key :][:1])
    if kind_of(key) is Kind.TEXT and not re.search(r"\d", key):
        return True
    return _odd_words(line, pattern) > 1 or not pattern.may_be_data(line)


def _odd_words(line: str, pattern: Pattern) -> int:
    """How many more words than usual. One that is repeated marks gaps, and counts once."""
    words = {cell for cell in split(line, pattern.delimiter) if kind_of(cell) is Kind.TEXT}
    words = {word for word in words if not _FLAGGED.fullmatch(word)}  # such as <11.0 or 2.139M
    return len(words) - pattern.kinds.count(Kind.TEXT)
