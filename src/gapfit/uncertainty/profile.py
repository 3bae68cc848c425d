"""Intervals that follow the likelihood, where that is not a parabola."""

from dataclasses import dataclass

import numpy as np

from gapfit.arrays import Floats, Window

LEVELS = np.linspace(0.0, 3.3, 34)  # in standard errors of a normal variable: up to 99.9%


@dataclass(frozen=True, eq=False)
class Profile:
    reaches: Floats  # (K, 2, levels): how far each row can fall, and rise; infinite for no limit
    singular: Window  # the rows that have no error, since they change nothing or others undo them

    def widened(self, variances: Floats) -> "Profile":
        """Return the intervals with an independent normal error added to each coefficient."""
        extra = np.sqrt(variances)[:, None, None] * LEVELS
        return Profile(np.hypot(self.reaches, extra), self.singular)

    def reach(self, quantiles: Floats) -> Floats:
        """(K, 2) At a level for each row. Past the last one, in proportion."""
        within = np.minimum(quantiles, LEVELS[-1])
        place, rows = within / LEVELS[1], np.arange(len(quantiles))
        above = np.clip(np.ceil(place).astype(int), 1, len(LEVELS) - 1)
        low, high = self.reaches[rows, :, above - 1], self.reaches[rows, :, above]
        with np.errstate(invalid="ignore"):
            between = high + (high - low) * (place - above)[:, None]
        return np.where(np.isinf(high), np.inf, between) * (quantiles / within)[:, None]
