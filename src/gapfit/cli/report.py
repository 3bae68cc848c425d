"""What `gapfit fit` says in words: first what it read, then what it found."""

import math
import textwrap

import numpy as np

from gapfit.api import Fit
from gapfit.cli.model import Model
from gapfit.cli.results import Results
from gapfit.io.reading import Reading
from gapfit.io.tables.table import Column
from gapfit.io.times.grid import is_dates
from gapfit.io.times.instants import format_time, format_times
from gapfit.io.times.units import format_duration

WIDTH = 88


def describe_reading(name: str, reading: Reading) -> str:
    selection, grid, unit = reading.selection, reading.grid, reading.selection.stamps.unit
    missing = np.isnan(reading.y)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps = edges[1::2] - edges[::2]
    first, last = format_times(grid.time[[0, -1]])
    jitter = (
        f" (times lie up to {grid.jitter:.1%} of it off the grid)" if grid.jitter > 1e-3 else ""
    )
    facts = {
        "time": ": ".join(filter(None, [_columns(selection.time), selection.stamps.reading])),
        "value": _columns([selection.value]),
        "regressors": _columns(selection.regressors),
        "step": format_duration(grid.step, unit) + jitter,
        "span": f"{first} to {last}",
        "samples": f"{missing.size:,}, of which {missing.size - missing.sum():,} observed",
        "gaps": f"{gaps.size:,}, the longest of {gaps.max():,} samples" if gaps.size else "none",
        "left out": ", ".join(f"{n:,} by {option}" for option, n in reading.left_out.items()),
    }
    lines = [f"  {key + ':':<12}{fact}" for key, fact in facts.items() if fact]
    return "\n".join([f"Read {name}", *lines])


def describe_fit(fit: Fit, model: Model, results: Results, said: int = 0) -> str:
    """The summary and what the command adds to it, without the first `said` warnings."""
    warnings = [text for text in results["warnings"][said:] if text not in fit.warnings]
    sections = [fit.summary(), _units(model), _periods(results), _clipped(results)]
    sections.append("\n".join(textwrap.fill(f"Warning: {text}", WIDTH) for text in warnings))
    return "\n\n".join(filter(None, sections))


def _columns(columns: list[Column]) -> str:
    return ", ".join(f"column {c.position}" + f" ({c.name})" * bool(c.name) for c in columns)


def _units(model: Model) -> str:
    lines = []
    if model.degree or model.cycles:
        year = ", and a year is 365.25 days" * is_dates(np.asarray(model.reference))
        lines.append(f"Reference time t0: {format_time(model.reference)} (the middle{year})")
    units = [f"{term.name} [{term.unit}]" for term in model.terms if term.unit]
    return "\n".join(lines + textwrap.wrap("Units: " * bool(units) + ", ".join(units), WIDTH))


def _periods(results: Results) -> str:
    lines = [
        f"  {period['name']:<16} amplitude {_with_error(period, 'amplitude'):<26}"
        f" phase {_with_error(period, 'phase')} rad"
        for period in results["periods"]
    ]
    return "\n".join(
        ["Sinusoids, as amplitude * cos(2 pi f (t - t0) - phase)", *lines] * bool(lines)
    )


def _with_error(period: Results, key: str) -> str:
    value, error = period[key], period[f"{key}_stderr"]
    digits = 2 + max(0, math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)))
    return f"{value:#.{min(digits, 16)}g} +- {error:#.2g}"


def _clipped(results: Results) -> str:
    if "clipped" not in results:
        return ""
    lines = [
        f"  row {cut['row']} ({cut['time']}): {cut['value']:.10g}, at {cut['sigma']:.1f} sigma"
        for cut in results["clipped"]
    ]
    return "\n".join([f"Outliers cut by --clip: {len(lines) or 'none'}", *lines])
