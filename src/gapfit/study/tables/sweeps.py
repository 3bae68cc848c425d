"""The table of the sweeps."""

import math
from collections.abc import Iterator
from typing import Any

from gapfit.study.labels import method_label, parameter_name
from gapfit.study.results.summary import Summary
from gapfit.study.results.sweeps import group, sweep_rows
from gapfit.study.store import Settings
from gapfit.study.tables.scored import COUNTS, score_table
from gapfit.study.tables.table import StudyTable, fit_notes

RATIOS = ["crlb_over_complete", "scatter_over_crlb", "scatter_over_gls", "reported_over_crlb"]
EXTRAS = (
    *("patterns", "crlb_low", "crlb_high", "bias_low", "bias_high"),
    *("factor", "crossing", "crlb_crossing"),
)


def sweep(summary: Summary) -> StudyTable:
    rows, spread = sweep_rows(summary), ["rms_error_low", "rms_error_high"]
    several = any(row["patterns"] > 1 for row in rows)
    scores = ["crlb", "rms_error", *spread * several, "error_over_first", "bias", "bias_error"]
    return score_table(
        summary.config,
        rows,
        [*scores, "scatter", "reported", *RATIOS, "coverage"],
        title="Sweeps",
        caption="At each value of the swept setting: the CRLB, and each method's r.m.s. error, "
        "bias, scatter and mean reported error, in the parameter's unit and as ratios."
        + several
        * " Each is the mean over the gap patterns.",
        leading=("sweep", "value"),
        first=("crlb", "scatter", "scatter_error", "reported", *RATIOS, "coverage", *COUNTS),
        unshown=(*spread * (not several), *EXTRAS),
        notes=(*_crossings(summary.config, rows), *fit_notes(summary.points)),
    )


def _crossings(config: Settings, rows: list[Settings]) -> Iterator[str]:
    for (name, window, parameter), own in group(rows, "sweep", "window", "parameter").items():
        first = own[0]
        places = {method_label(row["method"]): row["crossing"] for row in own}
        places["the CRLB"] = first["crlb_crossing"]
        never = [label for label, value in places.items() if _is_nan(value)]
        parts = [f"at {_text(at)} for {who}" for who, at in places.items() if who not in never]
        parts += [f"nowhere in the sweep for {', '.join(never)}"] * bool(never)
        yield (
            f"{name}, {window}: the error of {parameter_name(config, parameter)} crosses "
            f"{first['factor']:g} times that at {_text(first['value'])}: {'; '.join(parts)}."
        )


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _text(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
