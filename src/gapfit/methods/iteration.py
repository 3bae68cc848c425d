"""The fixed-point driver of the paper's iterative estimators."""

from collections.abc import Callable

import numpy as np

from gapfit.arrays import Floats
from gapfit.methods.options import Options


def iterate(step: Callable[[], float], name: str, limit: int, options: Options) -> tuple[int, bool]:
    """Call `step` until the change that it returns is below 1.

    Returns the number of calls, and whether that happened within the limit.
    """
    limit = options.max_iterations or limit
    for iteration in range(1, limit + 1):
        change = step()
        if options.progress:
            options.progress(f"{name}: iteration {iteration}")
        if change < 1:
            return iteration, True
    return limit, False


def in_errors(step: Floats, cov: Floats) -> float:
    """The largest change of a coefficient, in units of its error."""
    return float(np.max(np.abs(step) / np.sqrt(np.diag(cov)), initial=0.0))
