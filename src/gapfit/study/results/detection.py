"""How a two-sided 5% test of a coefficient fares. It fires when the 95% interval excludes zero.

Adding a signal moves the estimate of each of our methods by just that signal, and leaves its
interval's width alone. So one set of draws tells what the test does at every amplitude.
"""

import math
from statistics import NormalDist

import numpy as np

from gapfit.arrays import Floats
from gapfit.study.results.summary import MethodOutcome, Outcome
from gapfit.study.store import Settings

POWER = 0.95
ENOUGH_FOR_A_QUANTILE = 100  # draws, which put five beyond it


def detection_scores(outcome: Outcome, method: MethodOutcome, index: int) -> Settings:
    """A draw that failed does not fire."""
    true = outcome.data["true"][index]
    beta, half_width = (outcome.per_draw(method, name)[:, index] for name in ("beta", "half_width"))
    error = null_error = beta - true
    null_width = half_width
    if "null_beta" in method.data:  # a user's method, which was also run with no signal
        null_error, null_width = (
            method.data[f"null_{n}"][:, index] for n in ("beta", "half_width")
        )
    moved = np.abs(error - null_error) + np.abs(half_width - null_width)
    return {
        "false_alarm": float(np.mean(np.abs(null_error) > null_width)),
        "power": float(np.mean(np.abs(beta) > half_width)),
        "smallest": _smallest(half_width - math.copysign(1, true) * error),
        "depends_on_signal": bool(np.mean(moved > 0.1 * half_width) > 1 - POWER),
    }


def _smallest(thresholds: Floats) -> float:
    """The amplitude that is above 95% of those from which each draw's test fires."""
    known = thresholds[~np.isnan(thresholds)]
    level = POWER * len(thresholds) / max(len(known), 1)
    if level >= 1 or len(known) < 2:
        return math.nan
    if len(known) >= ENOUGH_FOR_A_QUANTILE:
        return max(0.0, float(np.quantile(known, level, method="weibull")))
    return max(0.0, float(known.mean() + NormalDist().inv_cdf(level) * known.std(ddof=1)))
