"""The regression terms that the options ask for, on the grid of a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gapfit.arrays import Floats
from gapfit.io.reading import Reading
from gapfit.io.times.grid import elapsed, is_dates
from gapfit.io.times.instants import format_time, parse_instant
from gapfit.io.times.units import YEAR, format_duration, has_unit, parse_frequency, parse_period
from gapfit.models.terms import polynomial, sinusoid, step

POWERS = ("constant", "trend", "quadratic", "cubic")
MAX_DEGREE = 20


@dataclass(frozen=True)
class Term:
    name: str
    unit: str
    column: Floats


@dataclass(frozen=True)
class Cycle:
    name: str
    frequency: float  # in Hz for dates, else per unit of the times
    position: int  # of its cosine among the terms; the sine follows


@dataclass(frozen=True)
class Model:
    terms: list[Term]
    cycles: list[Cycle]
    reference: Any  # the middle of the record, where polynomials and phases count from
    degree: int


def build_model(
    reading: Reading,
    *,
    degree: int,
    cycles: Sequence[tuple[str, str]],
    steps: Sequence[str],
    bare_unit: str | None,
) -> Model:
    """`cycles` are pairs such as ("period", "1y"); `bare_unit` is that of a number without one."""
    grid, unit = reading.grid, reading.selection.value.unit
    # Counting slots keeps calendar months even, and loses no digits to a large epoch.
    time = (np.arange(grid.time.size) - (grid.time.size - 1) / 2) * grid.step
    terms = _polynomial(reading, time, degree)
    found: dict[str, Cycle] = {}
    for kind, text in cycles:
        option = f"--{kind} {text}"
        frequency = _frequency(reading, kind, text, bare_unit)
        for other, cycle in found.items():
            if np.isclose(frequency, cycle.frequency, rtol=1e-9, atol=0):
                raise ValueError(f"{option} repeats {other}: give only one")
        name = text if has_unit(text) else f"{kind} {text}"
        found[option] = Cycle(name, frequency, len(terms))
        cosine, sine = sinusoid(time, frequency).T
        terms += [Term(f"cos {name}", unit, cosine), Term(f"sin {name}", unit, sine)]
    terms += _steps(reading, steps)
    for column, values in zip(reading.selection.regressors, reading.regressors.T, strict=True):
        taken = column.label in [term.name for term in terms]
        name = f"{column.label} (column {column.position})" if taken else column.label
        terms.append(Term(name, _per(unit, column.unit or f"unit of {column.label}"), values))
    reference = grid.time[0] + (grid.time[-1] - grid.time[0]) / 2
    return Model(terms, list(found.values()), reference, degree)


def _per(unit: str, other: str) -> str:
    return f"{unit}/{other}" if unit else f"per {other}"


def _polynomial(reading: Reading, time: Floats, degree: int) -> list[Term]:
    if degree > MAX_DEGREE:
        raise ValueError(f"--poly {degree} is past the highest degree, {MAX_DEGREE}")
    unit, per = reading.selection.value.unit, reading.selection.stamps.unit
    if is_dates(reading.grid.time):
        time, per = time / YEAR, "year"
    elif per is None:
        per = "unit of time" if reading.selection.time or reading.grid.step != 1 else "sample"
    units = [unit, _per(unit, per), *(_per(unit, f"{per}^{k}") for k in range(2, degree + 1))]
    return [
        Term(POWERS[power] if power < len(POWERS) else f"degree {power}", units[power], column)
        for power, column in enumerate(polynomial(time, degree).T)
    ]


def _frequency(reading: Reading, kind: str, text: str, bare_unit: str | None) -> float:
    unit, grid = reading.selection.stamps.unit, reading.grid
    if kind == "period":
        frequency = 1 / parse_period(text, unit, bare_unit)
    else:
        frequency = parse_frequency(text, unit, bare_unit)
    if is_dates(grid.time) and not has_unit(text) and bare_unit is None:
        example = f"{text}d or {text}y" if kind == "period" else f"{text}Hz or {text}/d"
        raise ValueError(f"--{kind} {text} needs a unit, as in {example}")
    if frequency * grid.step >= 0.5 * (1 - 1e-9):
        raise ValueError(
            f"--{kind} {text} is at or past the Nyquist limit: with a step of "
            f"{format_duration(grid.step, unit)}, a period must be longer than "
            f"{format_duration(2 * grid.step, unit)}"
        )
    return frequency


def _steps(reading: Reading, texts: Sequence[str]) -> list[Term]:
    grid, observed = reading.grid, np.flatnonzero(~np.isnan(reading.y))
    # A stamp that was rounded down still counts as being at its time.
    slack = max(grid.jitter * 1.01, 1e-4) * grid.step
    terms = []
    by_first_sample: dict[int, str] = {}
    for text in texts:
        after = elapsed(grid.time, parse_instant(text, reading.selection.stamps, "--step"))
        column = step(after, -min(slack, grid.step / 4))[:, 0]
        before = int(np.count_nonzero(column[observed] == 0))
        if before in (0, observed.size):
            first, last = (format_time(grid.time[slot]) for slot in observed[[0, -1]])
            raise ValueError(
                f"--step {text} needs samples on both sides, but they run from {first} to {last}"
            )
        if before in by_first_sample:
            raise ValueError(
                f"--step {by_first_sample[before]} and --step {text} lie in one gap, between "
                f"{reading.locate(observed[before - 1])} and {reading.locate(observed[before])}, "
                "so they cannot be told apart: give only one"
            )
        by_first_sample[before] = text
        terms.append(Term(f"step {text}", reading.selection.value.unit, column))
    return terms
