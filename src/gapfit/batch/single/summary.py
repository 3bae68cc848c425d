"""What `gapfit fit` says in words about a fit."""

import textwrap
from collections.abc import Sequence

import numpy as np

from gapfit.batch.single.results import Results
from gapfit.results.comparison import compare
from gapfit.results.layout import WIDTH, to_precision
from gapfit.results.result import Result
from gapfit.results.summary import summarise
from gapfit.results.verdict import Verdict

MOST_PREDICTIONS = 12


def describe_fit(
    fits: Sequence[Result], verdict: Verdict, results: Results, warnings: Sequence[str] = ()
) -> str:
    """The first fit's summary and what the command adds, with any `warnings` about the files."""
    sections = [summarise(fits[0], verdict, flags=True), compare(fits) if len(fits) > 1 else ""]
    sections += [_clipped(results), _predicted(results)]
    sections.append("\n".join(textwrap.fill(f"Warning: {text}", WIDTH) for text in warnings))
    return "\n\n".join(filter(None, sections))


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
