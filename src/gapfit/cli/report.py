"""What `gapfit fit` says in words: first what it read, then what it found."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gapfit.cli.results import Results
from gapfit.data.times import format_times
from gapfit.data.units import format_duration
from gapfit.errors import spell
from gapfit.fitting.result import Result
from gapfit.io.reading import Reading
from gapfit.io.table import Column
from gapfit.results.comparison import compare
from gapfit.results.layout import WIDTH, to_precision
from gapfit.results.summary import summarise
from gapfit.results.verdict import Verdict

MOST_PREDICTIONS = 12


def describe_reading(name: str, reading: Reading, others: Sequence[pd.Series]) -> str:
    selection, grid, unit = reading.selection, reading.grid, reading.selection.stamps.unit
    missing = np.isnan(reading.y)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps = edges[1::2] - edges[::2]
    first, last = format_times(grid.time[[0, -1]])
    jitter = (
        f" (times lie up to {grid.jitter:.1%} of it off the grid)" if grid.jitter > 1e-3 else ""
    )
    facts = {
        "time": ": ".join(
            filter(None, [_columns(selection.time), spell(selection.stamps.reading, flags=True)])
        ),
        "value": _columns([selection.value]) + f", times {reading.scale:g}" * (reading.scale != 1),
        "errors": _columns([selection.sigma] if selection.sigma else []),
        "regressors": _columns(selection.regressors),
        "witnesses": _columns(list(selection.witnesses)),
        "matched": ", ".join(f"{other.name} from {other.attrs['file']}" for other in others),
        "step": format_duration(grid.step, unit, selection.stamps.year) + jitter,
        "span": f"{first} to {last}",
        "samples": f"{missing.size:,}, of which {missing.size - missing.sum():,} observed",
        "gaps": f"{gaps.size:,}, the longest of {gaps.max():,} samples" if gaps.size else "none",
        "left out": ", ".join(
            f"{n:,} by {spell(option, flags=True)}" for option, n in reading.left_out.items()
        ),
    }
    lines = [f"  {key + ':':<12}{fact}" for key, fact in facts.items() if fact]
    return "\n".join([f"Read {name}", *lines])


def describe_fit(
    fits: Sequence[Result], verdict: Verdict, results: Results, doubts: Sequence[str] = ()
) -> str:
    """The first fit's summary and what the command adds, with any `doubts` about the files."""
    sections = [summarise(fits[0], verdict, flags=True), compare(fits) if len(fits) > 1 else ""]
    sections += [_clipped(results), _predicted(results)]
    sections.append("\n".join(textwrap.fill(f"Warning: {text}", WIDTH) for text in doubts))
    return "\n\n".join(filter(None, sections))


def _columns(columns: list[Column]) -> str:
    return ", ".join(f"column {c.position}" + f" ({c.name})" * bool(c.name) for c in columns)


def _predicted(results: Results) -> str:
    if not (rows := results.get("predicted")):
        return ""
    shown = np.unique(np.linspace(0, len(rows) - 1, MOST_PREDICTIONS).round().astype(int))
    lines = [
        f"  {row['time']}: {to_precision(row['value'], row['stderr'])} +- {row['stderr']:.3g}"
        for row in (rows[k] for k in shown)
    ]
    some = f" ({len(shown)} of {len(rows)} samples)" * (len(shown) < len(rows))
    return "\n".join([f"Predicted{some}", *lines])


def _clipped(results: Results) -> str:
    if not results.get("clipped"):
        return ""
    lines = [
        f"  row {cut['row']} ({cut['time']}): {cut['value']:.10g}, at {cut['sigma']:.1f} sigma"
        for cut in results["clipped"]
    ]
    return "\n".join([f"Outliers cut by --clip: {len(lines)}", *lines])
