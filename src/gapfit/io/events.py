"""A file that lists the known steps, ramps and decays of many stations."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gapfit.errors import InputError, Option
from gapfit.io.tables.lines import is_comment, text_lines

KINDS = {"step": "step", "offset": "step", "ramp": "ramp", "break": "ramp"}
KINDS |= {"log": "log", "exp": "exp"}
EVERY_STATION = "*"
MOST_TITLE_LINES = 10
_HEADINGS = {
    "station": ("station", "site", "series", "file", "name", "id"),
    "time": ("time", "date", "datetime", "epoch", "mjd"),
    "kind": ("kind", "type", "term"),
    "tau": ("tau",),
}


class Known(NamedTuple):
    """An event as written. Its time is read later, by the clock of each record."""

    time: str
    kind: str = "step"
    tau: str = ""


class Events:
    def __init__(self, path: Path) -> None:
        self._listed: dict[str, list[Known]] = defaultdict(list)
        self._unused: dict[str, str] = {}
        try:
            for station, event in _parse(text_lines(path.read_bytes())):
                self._listed[station.casefold()].append(event)
                self._unused[station.casefold()] = station
        except (ValueError, csv.Error) as error:
            raise InputError(Option("events"), f" {path}: {error}") from None

    def __bool__(self) -> bool:
        return bool(self._listed)

    def of(self, name: str, file: Path) -> list[Known]:
        """Those of a series' name, or of its file's, whole or up to any point in it."""
        stems = [file.name[: dot.start()] for dot in re.finditer(r"\.(?!\d+(\.|$))", file.name)]
        names = dict.fromkeys(each.casefold() for each in (name, file.name, *stems, EVERY_STATION))
        for each in names:
            self._unused.pop(each, None)
        return [event for each in names for event in self._listed.get(each, ())]

    @property
    def unused(self) -> list[str]:
        """The stations that no call of `of` has matched."""
        return list(self._unused.values())


def _parse(lines: Sequence[str]) -> Iterator[tuple[str, Known]]:
    kept = [(k, line) for k, line in enumerate(lines, 1) if line.strip() and not is_comment(line)]
    headers = (_header(_cells(line, _delimiter(line))) for _, line in kept[:MOST_TITLE_LINES])
    start, places = next(((k, found) for k, found in enumerate(headers) if found), (-1, None))
    delimiter = _delimiter(kept[max(start, 0)][1]) if kept else " "
    for number, line in kept[start + 1 :]:
        if not any(cells := _cells(line, delimiter)):
            continue
        chosen = places or {key: k for k, key in enumerate(_HEADINGS)}
        given = {key: cells[k] for key, k in chosen.items() if k < len(cells)}
        try:
            yield _event(**given)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;|," if mark in line.partition(" #")[0]), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.split(r"\s#(\s|$)", line)[0]
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [re.sub(r"^(\d+),(\d+\w*)$", r"\1.\2", cell.strip()) for cell in cells]


def _header(cells: list[str]) -> dict[str, int] | None:
    """Where each column is, if this row names them."""
    words = [cell.casefold() for cell in cells]
    found = {key: [words.index(n) for n in names if n in words] for key, names in _HEADINGS.items()}
    if found["station"] and "date" in words and "time" in words:
        raise ValueError("it has both a date and a time: join them in one column")
    if not (found["station"] and found["time"]):
        return None
    return {key: places[0] for key, places in found.items() if places}


def _event(station: str = "", time: str = "", kind: str = "", tau: str = "") -> tuple[str, Known]:
    if not station or not re.search(r"\d", time):
        raise ValueError(
            "give a station and a time, as in BOR1,2012-01-25; a header is station,time"
        )
    if (shape := KINDS.get(kind.casefold() or "step")) is None:
        raise ValueError(
            f"the kind {kind!r} is not step, ramp, log or exp; for remarks, start with a header "
            "such as station,time,note"
        )
    if shape in ("log", "exp") and not tau:
        raise ValueError(f"{shape} needs its tau in the next column, such as 30d")
    return station, Known(time, shape, tau if shape in ("log", "exp") else "")
