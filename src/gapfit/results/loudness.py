"""Whether the noise is louder just where a coefficient is measured, as while a heater is on."""

from itertools import compress

import numpy as np
from scipy import special

from gapfit.arrays import Floats
from gapfit.data.design import Design
from gapfit.errors import Message, Text
from gapfit.results.checks import FEWEST_SAMPLES, LET_IT_DRIFT, outlier_limit

FALSE_ALARM = 0.005  # over all the coefficients
VARIANCE_RATIO_THAT_MATTERS = 1.3  # a 95% interval then holds in 91%
MOST_NAMED = 5


def check_loudness(whitened: Floats, design: Design, *, drifting: bool = False) -> Text | None:
    """A warning for the coefficients whose own samples scatter more than the rest.

    Each sample counts by its squared weight in least squares, as in a sandwich estimate.
    """
    count = np.count_nonzero(design.observed)
    if count < FEWEST_SAMPLES or not design.rank or not np.any(whitened, where=design.observed):
        return None
    limit = outlier_limit(whitened)  # an outlier has its own warning
    squares = np.clip(whitened, -limit, limit)
    squares[~design.observed] = 0
    squares **= 2
    squares *= count / squares.sum()
    variance = squares @ squares / count - 1
    free = design.to_beta[~design.held]
    total, weighted, squared = np.zeros((3, len(free)))
    for rows, weights in design.basis_blocks(free / np.abs(free).max(axis=1, keepdims=True)):
        weights **= 2
        total += weights.sum(axis=1)
        weighted += weights @ squares[rows]
        squared += np.vecdot(weights, weights)
    ratios, spreads = weighted / total, (squared / total**2 - 1 / count) * variance
    loud = {}
    for name, ratio, spread in zip(
        compress(design.names, ~design.held), ratios, spreads, strict=True
    ):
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
