"""Numbers that stand for a missing value: those the user declares, and those we suspect."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gapfit.arrays import Floats, Integers, Window
from gapfit.data.limits import is_long
from gapfit.io.cells import MISSING
from gapfit.io.numbers import numbers
from gapfit.io.table import Column, Table, spread

# -999.99, 9999, -8888, the limits of integers, and the fill values of netCDF and GRIB.
_CUSTOMARY = re.compile(
    r"-?(9+\.9+|99+|888+(\.8+)?|3276[78]|65535|214748364[78]|(1|9\.9\d*|3\.4\d*)e\+[23]\d)"
)
_NINES = ["9" * whole + "." + "9" * part for whole in range(1, 8) for part in range(5)]
_STRETCH, _STRETCHES, _EXTREMES = 1024, 512, 4
FAR = 5  # times the larger steps from one sample to the next
LOWEST = 20  # the distinct values whose spread shows how near zero a series comes


@dataclass(frozen=True)
class Suspect:
    value: str
    rows: Window
    reason: str
    certain: bool  # else it may well be a measurement


def as_number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def declared(values: Floats, markers: Iterable[str]) -> Window:
    """Where the values are one of the markers, as written or as rounded to single precision."""
    given = [number for number in map(as_number, markers) if number is not None]
    with np.errstate(over="ignore"):
        return np.isin(values, [*given, *np.array(given, np.float32).astype(np.float64)])


def unmatched(markers: Iterable[str], table: Table, used: list[Column]) -> list[str]:
    """The markers that no cell holds. Those such as NA were gaps before anyone asked."""

    def is_held(marker: str) -> bool:
        if as_number(marker) is None:
            return any(marker in c.text() for c in table.columns if not c.is_numeric)
        return any(declared(numbers(column, strict=False), [marker]).any() for column in used)

    return [marker for marker in markers if marker.lower() not in MISSING and not is_held(marker)]


def suspects(y: Floats) -> Iterator[Suspect]:
    """Values of a series, NaN where missing, that look like undeclared markers."""
    if not is_long(y.size):
        return _suspects(y)
    part = y[_telling_part(y)]
    return (replace(one, rows=y == part[one.rows][0]) for one in _suspects(part))


def _telling_part(y: Floats) -> Integers:
    """Stretches from all over a long series, and those that hold its most extreme values."""
    starts = np.arange(0, y.size, _STRETCH)
    lowest, highest = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    seen = np.flatnonzero(~np.isnan(lowest))
    extreme = [
        np.unique(ends[seen], return_index=True)[1][:_EXTREMES] for ends in (lowest, -highest)
    ]
    chosen = seen[np.unique(np.concatenate([spread(seen.size, _STRETCHES), *extreme]))]
    grid_points = (starts[chosen, None] + np.arange(_STRETCH)).ravel()
    return grid_points[grid_points < y.size]


def _suspects(y: Floats) -> Iterator[Suspect]:
    distinct, counts = np.unique(y[np.isfinite(y)], return_counts=True)
    if distinct.size < 3:
        return
    texts = {index: _text(distinct[index]) for index in _worth_a_look(distinct, counts)}
    customary = [index for index, text in texts.items() if _CUSTOMARY.fullmatch(text)]
    sound = ~np.isin(y, distinct[customary]) & np.isfinite(y)
    usual_count = np.quantile(counts, 0.9, method="lower")
    negative = np.flatnonzero(distinct < 0)[:4].tolist()
    floor = _reaches_zero(distinct[distinct > 0]) and len(set(negative) - set(customary)) <= 1
    for index, text in texts.items():
        rows = y == distinct[index]
        if text == "0" and floor:
            continue
        common = counts[index] >= 3 * usual_count
        lone = [index] in (negative, [k for k in negative if k not in customary])
        lone &= counts[index] > 1 and distinct.size > 5  # fewer are the levels of a switch
        if not (index in customary or text == "0" or common or lone):
            continue
        distance = _distance(y, rows, sound & ~rows)
        if distance > FAR:
            # Zero is also the resting value of a record of bursts, as of rain.
            certain = index in customary or (text == "0" and _far_from(0, y[sound & ~rows]))
            certain |= bool(lone)
            yield Suspect(text, rows, "lies far from its neighbours", certain)
        elif text == "0" and _longest_run(rows) >= max(3, 2 * _longest_repeat(y[~rows])):
            yield Suspect(text, rows, "comes in runs", False)
        elif index in customary and (common or distance > FAR / 4):
            yield Suspect(text, rows, "is a customary marker", bool(lone))
        elif lone:
            yield Suspect(text, rows, "is the only negative value", True)


def _worth_a_look(distinct: Floats, counts: Integers) -> list[int]:
    """The extremes, the most common, and zero and the nines wherever they lie."""
    places = np.arange(distinct.size)
    usual = declared(np.abs(distinct), ["0", *_NINES])
    return np.unique([*places[:3], *places[-3:], *counts.argsort()[-3:], *places[usual]]).tolist()


def _text(value: float) -> str:
    """As the user would type it, also where it was stored in single precision."""
    is_single = abs(value) < 3.41e38 and float(np.float32(value)) == value
    return str(
        np.float32(value) if is_single and (value % 1 or abs(value) > 1e15) else value + 0.0
    ).removesuffix(".0")


def _distance(y: Floats, rows: Window, others: Window) -> float:
    """How far `rows` lie from their neighbours, in the larger steps between other samples."""
    places = np.flatnonzero(others)
    usual_step = np.quantile(np.abs(np.diff(y[places])), 0.95) if places.size > 2 else 0
    if usual_step == 0:
        return 0.0
    expected = np.interp(np.flatnonzero(rows), places, y[places])
    return float(np.median(np.abs(y[rows] - expected)) / usual_step)


def _reaches_zero(positive: Floats) -> bool:
    """Whether these rising values come as near to zero as to each other, as those of rain do."""
    return bool(positive.size and positive[0] <= np.ptp(positive[:LOWEST]))


def _far_from(value: float, values: Floats) -> bool:
    return bool(np.abs(values - value).min() > np.std(values))


def _longest_run(rows: Window) -> int:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return int(np.max(edges[1::2] - edges[::2], initial=0))


def _longest_repeat(y: Floats) -> int:
    return _longest_run(np.diff(y) == 0) + 1
