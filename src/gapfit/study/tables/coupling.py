"""The table of methods that fit a coupling to witnesses."""

import math

import numpy as np

from gapfit.study.labels import method_label
from gapfit.study.results.summary import MethodOutcome, Summary
from gapfit.study.store import Settings
from gapfit.study.tables.table import StudyTable, fixed

_COHERENT = 0.9
_SCORES = {
    "bias": ("Transfer", "largest bias"),
    "bias_error": ("Transfer", "its error"),
    "rms_error": ("Transfer", "r.m.s. error"),
    "welch_bias": ("Welch", "largest bias"),
    "welch_rms_error": ("Welch", "r.m.s. error"),
    "transfer_coverage": ("Band coverage", "transfer"),
    "coherence_coverage": ("Band coverage", "coherence"),
}


def coupling(summary: Summary) -> StudyTable:
    records = [
        {"window": outcome.name, "method": method.name, **_scores(method, outcome.draws)}
        for outcome in summary.main
        for method in outcome.methods_with("coupling_real_mean")
    ]
    return StudyTable(
        title="Coupling",
        caption=f"Where the true coherence is {_COHERENT} or more: the bias of the complex "
        "transfer function over its true modulus, at the frequency where that is largest, with its "
        "Monte Carlo error there, and the r.m.s. error. Welch is the same from scipy.signal.csd, "
        "on eight segments' length of the true noise with its gaps interpolated linearly. The "
        "coverage of the 95% bands is over all frequencies, evenly in log f.",
        columns=["window", "method", *_SCORES],
        records=records,
        headings=[("", "Window"), ("", "Method"), *_SCORES.values()],
        cells=[
            [row["window"], method_label(row["method"]), *(fixed(row[key], 3) for key in _SCORES)]
            for row in records
        ],
        text_columns=2,
    )


def _scores(method: MethodOutcome, draws: int) -> Settings:
    data, scores = method.data, dict.fromkeys(_SCORES, math.nan)
    scores["transfer_coverage"] = data["coupling_held_mean"].mean()
    scores["coherence_coverage"] = data["coupling_coherence_held_mean"].mean()
    chosen = data["coupling_coherence_mean"] >= _COHERENT
    for whose in ("", "welch_") if chosen.any() else ():
        bias, spread = (
            np.hypot(*(data[f"coupling_{whose}{part}_{moment}"] for part in ("real", "imaginary")))
            for moment in ("mean", "std")
        )
        worst = np.argmax(bias * chosen)
        scores[f"{whose}bias"] = bias[worst]
        scores[f"{whose}rms_error"] = math.sqrt(np.mean((bias**2 + spread**2)[chosen]))
        if not whose:
            scores["bias_error"] = spread[worst] / math.sqrt(draws)
    return scores
