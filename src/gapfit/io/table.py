"""The table that every format is read into."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gapfit.arrays import Integers
from gapfit.data.limits import Need, require_room
from gapfit.data.units import with_since
from gapfit.errors import InputError, Message, Option, Text
from gapfit.io.cells import Kind, clean, kind_of

SAMPLE = 200
UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|°.*|[kcmμnu]?(?:m|s|g|v|a|w|pa|hz)(?:[/^].+)?|hpa|mbar|pp[mbt]|deg.*|k|c"
    r"|utc|gmt|ts|yr|mo|dy|hr|mn|h|d|units?|yyyy[-/].*|dd[-/.].*|mm/dd.*"
    r"|.* (?:since|after|from) \d.*",
    re.IGNORECASE,
)
# A serial number, a range of years, or a label with its value.
_NOT_A_UNIT = re.compile(
    r"(?!(?i:.* (?:since|after|from) ))"
    r"(?:.*(?:[:#=]|\bS/?N\b|(?<![\d.])(?!10+\b)\d{5}).*|[\d -]{3,})"
)


@dataclass(frozen=True)
class Sampling:
    """The times of the rows, where a file states them in place of a column."""

    step: float
    start: float = 0.0
    unit: str = ""
    setting: str = ""  # its name in a text, whose meaning no standard fixes


@dataclass(frozen=True)
class HeaderTerm:
    """A term that a file's header asks for, with its numbers as written."""

    kind: str  # offset, break, log, exp or tanh
    mjd: str
    days: str | None = None

    @property
    def line(self) -> str:
        return f"# {self.kind} {self.mjd} {self.days or ''}".strip()

    @property
    def flag(self) -> str:
        """The flag of the command that fits it; empty if there is none."""
        if self.kind in ("log", "exp") and float(self.days or 0) > 0:
            return f"--decay {self.mjd} {'exp:' * (self.kind == 'exp')}{self.days}d"
        return {"offset": f"--step {self.mjd}", "break": f"--ramp {self.mjd}"}.get(self.kind, "")


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 1
    name: str  # empty without a header
    values: pd.Series  # numbers, dates or text; null where missing
    unit: str = ""
    aliases: tuple[str, ...] = ()  # from further header rows, or the paths of links
    decimal_marks: str = "."  # those to be trusted as decimal marks in cells like 1.234
    sampling: Sampling | None = None
    calendar: str = ""  # of counts since a date
    warnings: tuple[Text, ...] = ()  # that matter if the column is used
    fault: Text = ""  # why it must not be used
    is_bounds: bool = False  # of a coordinate's cells, and so used only if the user names it
    is_duration: bool = False  # then the values are seconds, whatever the name says
    terms: tuple[HeaderTerm, ...] = ()  # that the file asks for in a fit of this column

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", with_since(self.unit))

    def as_duration(self, seconds: pd.Series) -> "Column":
        return replace(self, values=seconds, unit="s", is_duration=True)

    @property
    def label(self) -> str:
        return self.name or f"column {self.position}"

    @property
    def bare_name(self) -> str:
        """The name in lower case, without a unit in brackets."""
        return re.sub(r"\s*[(\[].*", "", self.name).lower()

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "iufb"

    @cached_property
    def kind(self) -> Kind:
        if not self.values.count():
            return Kind.MISSING
        if self.values.dtype.kind == "M":
            return Kind.DATE
        if self.is_numeric:
            return Kind.TEXT if self.values.dtype.kind == "b" else Kind.NUMBER
        present = self.values.dropna()
        counts = Counter(kind_of(str(cell)) for cell in present.iloc[spread(len(present))])
        del counts[Kind.MISSING]
        counts[Kind.TEXT] //= 4  # words among numbers do not hide them: they get reported
        return max(counts, key=lambda kind: (counts[kind], kind is not Kind.TEXT))

    def emptied(self) -> "Column":
        """Its name and unit, without the memory of its values."""
        return replace(self, values=self.values.iloc[:0].copy(deep=True))

    def cell(self, row: int) -> str:
        return _as_text(self.values.iloc[row])

    def text(self) -> list[str]:
        """Every cell as text; empty where missing."""
        return self._text

    @cached_property
    def _text(self) -> list[str]:
        if not self.is_numeric and self.values.dtype.kind != "M":
            return list(map(_as_text, self.values.tolist()))
        codes, distinct = pd.factorize(self.values)
        return np.array([*map(_as_text, distinct.tolist()), ""], dtype=object)[codes].tolist()


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: Integers | pd.RangeIndex  # from 1: the number by which the user finds each row
    short_rows: tuple[int, ...] = ()  # positions of the rows whose cells may be shifted
    empty_lines: bool = False  # among the rows
    warnings: tuple[Text, ...] = ()
    time: int | None = None  # the position of the time, where the format fixes it
    top: str = ""  # in a text, the line at which the table was taken to start, for a message

    @classmethod
    def of(
        cls, frame: pd.DataFrame, details: Mapping[Any, Mapping[str, Any]] | None = None
    ) -> "Table":
        """The table of a format that needs no parsing. `details` are further fields, by column."""
        columns = []
        for position, (key, values) in enumerate(frame.items(), 1):
            name = key if isinstance(key, str) else ""
            column = Column(position, name, _renumbered(values), unit_in(name))
            column = replace(column, **(details or {}).get(key, {}))
            if values.dtype.kind == "m":
                column = column.as_duration(column.values.dt.total_seconds().astype(float))
            columns.append(column)
        return cls(columns, pd.RangeIndex(1, len(frame) + 1))

    def find(self, key: str | int, option: Option) -> Column:
        """The column with this name or, failing that, this position."""
        wanted = clean(str(key))
        matches = [c for c in self.columns if c.name == wanted and isinstance(key, str)]
        if not matches and wanted.isdecimal():
            matches = [c for c in self.columns if c.position == int(wanted)]
        matches = matches or [c for c in self.columns if wanted.strip("/") in (c.name, *c.aliases)]
        matches = matches or [c for c in self.columns if wanted.lower().strip("/") in _spellings(c)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(option, f" {key} fits {listing(matches)}: give the position")
        start = Message(
            f". The table was taken to start at {self.top}: if it starts below, give ",
            Option("skip"),
            " and the number of lines above it",
        )
        raise InputError(
            option,
            f" {key}: no such column; there are {listing(self.columns)}",
            start if self.top else "",
        )

    def without_words(self, words: list[str]) -> "Table":
        """With these words made missing values."""
        if not words:
            return self
        columns = [
            c if c.is_numeric else replace(c, values=c.values.mask(np.isin(c.text(), words)))
            for c in self.columns
        ]
        return replace(self, columns=columns)


def _renumbered(values: pd.Series) -> pd.Series:
    in_order = values.index.equals(pd.RangeIndex(len(values)))
    return values if in_order else values.reset_index(drop=True)


Admit = Callable[[int, int], None]  # is told the rows and columns of a table, and may refuse it


def require_room_to_read(rows: int, columns: int) -> None:
    """Refuse a table by its shape, before any of it is read."""
    advice = "copy the columns that you need, or a part of the record, to a file of their own"
    require_room(Need(35), rows, columns, doing="reading it", advice=advice)


def listing(columns: list[Column], most: int = 30) -> str:
    """Columns as a user can name them: by position, and by name or else first value."""
    parts = []
    for column in columns[:most]:
        first = column.values.first_valid_index()
        example = "empty" if first is None else f"{column.cell(first)[:30]}, ..."
        parts.append(f"{column.position} ({column.name or example})")
    return "columns " + ", ".join(parts) + (", ..." if len(columns) > most else "")


def spread(length: int, count: int = SAMPLE) -> Integers:
    """Up to `count` positions from all over a sequence."""
    return np.linspace(0, length - 1, min(length, count)).astype(np.int64)


def unit_in(name: str) -> str:
    """The unit in a name such as 'level (m)' or 'Temp, °C (S/N: 111)'."""
    match = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]$", name)
    if match is None:
        _, comma, last = name.rpartition(", ")
        return last if comma and UNIT.fullmatch(last) else ""
    if not _NOT_A_UNIT.fullmatch(match[1]):
        return match[1]
    rest = name[: match.start()].rstrip()
    # Loggers that give a serial number put the unit after a comma, whatever it is.
    return unit_in(rest) or (rest.rpartition(", ")[2] if ", " in rest else "")


def _spellings(column: Column) -> set[str]:
    name = column.name.lower()
    paths = [name, *map(str.lower, column.aliases)]
    return {column.bare_name, *paths, *(path.rpartition("/")[2] for path in paths)} - {""}


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, np.ndarray):  # a Parquet cell may be a list
        return "list"
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    return str(value).removesuffix(".0")
