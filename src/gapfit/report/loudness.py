"""Whether the noise is louder just where a coefficient is measured, as while a heater is on."""

import numpy as np
from scipy import special

from gapfit.arrays import Floats
from gapfit.errors import Message, Text
from gapfit.record.design import Design
from gapfit.report.checks import FEWEST_SAMPLES, LET_IT_DRIFT, outlier_limit

FALSE_ALARM = 0.005  # over all the coefficients
VARIANCE_RATIO_THAT_MATTERS = 1.3  # a 95% interval then holds in 91%
MOST_NAMED = 5


def check_loudness(whitened: Floats, design: Design, *, drifting: bool = False) -> Text | None:
    """A warning for the coefficients whose own samples scatter more than the rest.

    Each sample counts by its squared weight in least squares, as in a sandwich estimate.
    """
    count = np.count_nonzero(design.observed)
    if count < FEWEST_SAMPLES or not design.names or not np.nansum(np.abs(whitened)):
        return None
    limit = outlier_limit(whitened)  # an outlier has its own warning
    squares = np.clip(whitened[design.observed], -limit, limit) ** 2
    squares /= squares.mean()
    loud = {}
    for name, combination in zip(design.names, design.to_beta, strict=True):
        if not combination.any():  # a row that is held
            continue
        weights = (combination / np.abs(combination).max() @ design.basis)[design.observed] ** 2
        weights /= weights.sum()
        ratio, spread = weights @ squares, np.sum((weights - 1 / count) ** 2) * squares.var()
        if ratio > VARIANCE_RATIO_THAT_MATTERS:
            chance = special.gammaincc(1 / spread, ratio / spread)
            if chance * len(design.names) < FALSE_ALARM:
                loud[name] = ratio
    if not loud:
        return None
    names = sorted(loud, key=loud.__getitem__, reverse=True)[:MOST_NAMED]
    listed = ", ".join(f"{name!r} ({np.sqrt(loud[name]):.1f} times)" for name in names)
    advice = (".",) if drifting else ("; ", LET_IT_DRIFT, ".")
    return Message(
        f"The residuals scatter more than elsewhere in the samples that fix {listed}. The errors "
        "do not allow for that, so those are too small by about that much",
        *advice,
    )
