"""The results of `gapfit fit`, as the plain data that it prints as JSON."""

import math
from typing import Any

import numpy as np

from gapfit.api import Fit
from gapfit.cli.clipping import Outliers
from gapfit.cli.model import Cycle, Model
from gapfit.io.reading import Reading
from gapfit.io.times.grid import is_dates
from gapfit.io.times.instants import format_time

Results = dict[str, Any]


def collect(reading: Reading, model: Model, fit: Fit, outliers: Outliers | None) -> Results:
    terms = [
        {
            "name": term.name,
            "estimate": beta,
            "stderr": error,
            "low": low,
            "high": high,
            "unit": term.unit,
        }
        for term, beta, error, (low, high) in zip(
            model.terms,
            fit.beta.tolist(),
            fit.stderr.tolist(),
            fit.conf_int(0.95).tolist(),
            strict=True,
        )
    ]
    periods: list[Results] = [
        _period(cycle, fit) | {"reference_time": _time(model.reference)} for cycle in model.cycles
    ]
    warnings = [*reading.warnings, *fit.warnings]
    warnings += [
        f"the amplitude of {period['name']} is within two errors of zero, so it is biased "
        "upward and its phase is undetermined; rely on its cos and sin terms"
        for period in periods
        if period["amplitude"] < 2 * period["amplitude_stderr"]
    ]
    results = {
        "samples": reading.y.size,
        "observed": int(fit.record.observed.sum()),
        "converged": fit.converged,
        "warnings": warnings,
        "terms": terms,
        "periods": periods,
    }
    if outliers is not None:
        results["clipped"] = [_cut(reading, *item) for item in sorted(outliers.sizes.items())]
        warnings += _clip_warnings(reading, outliers)
    return results


def _period(cycle: Cycle, fit: Fit) -> Results:
    """a cos x + b sin x as amplitude * cos(x - phase), with errors to first order."""
    pair = slice(cycle.position, cycle.position + 2)
    (a, b), cov = fit.beta[pair], fit.cov[pair, pair]
    amplitude, phase = math.hypot(a, b), math.atan2(b, a)
    along = np.array([math.cos(phase), math.sin(phase)])
    across = np.array([-along[1], along[0]])
    sideways = math.sqrt(across @ cov @ across)
    return {
        "name": cycle.name,
        "amplitude": amplitude,
        "amplitude_stderr": math.sqrt(along @ cov @ along),
        "phase": phase,
        "phase_stderr": sideways / max(amplitude, sideways / math.pi),
    }


def _time(time: Any) -> str | float:
    return format_time(time) if is_dates(np.asarray(time)) else float(time)


def _cut(reading: Reading, slot: int, size: float) -> Results:
    return {
        "row": int(reading.selection.table.rows[reading.rows[slot]]),
        "time": _time(reading.grid.time[slot]),
        "value": float(reading.y[slot]),
        "sigma": abs(size),
    }


def _clip_warnings(reading: Reading, outliers: Outliers) -> list[str]:
    warnings = [
        f"the level jumps at {reading.locate(slot)} and stays, so --clip cut nothing there: "
        f"consider --step {format_time(reading.grid.time[slot])}"
        for slot in outliers.jumps[:5]
    ]
    if not outliers.settled:
        warnings.append(
            "--clip was still changing its choice when it stopped: the noise has heavy tails "
            "rather than a few outliers, and the errors may be too small"
        )
    return warnings
