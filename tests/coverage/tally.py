"""Counting how often intervals hold, against limits that come from the number of draws."""

from collections import defaultdict

import numpy as np
from scipy import stats

from gapfit import terms

RISK = 1e-3  # the chance that a right fit fails one limit
# The noise is estimated, so intervals are approximate. A right one holds at least this often.
LEAST_COVERAGE = 0.93
QUANTILE = stats.norm.ppf(0.975)
PERIODS = (61.0, 17.0, 5.3)


def generators(seed, count):
    return np.random.default_rng(seed).spawn(count)


def trend_and_waves():
    """Return the terms that most records are fitted with. Their true coefficients are all 0."""
    return [terms.Polynomial(1), *(terms.Sinusoid(period=p, name=f"wave {p}") for p in PERIODS)]


def fewest(count, chance):
    """Return the fewest successes that so many trials give, but for the RISK."""
    return stats.binom.ppf(RISK, count, chance)


def most(count, chance):
    return stats.binom.isf(RISK, count, chance)


class Tally:
    """Errors by group, each scaled so that the end of its 95% interval lies at 1.96.

    The members of a group must be nearly independent of one another.
    """

    def __init__(self):
        self.errors = defaultdict(list)

    def add(self, group, row, truth=0.0):
        """`row` is one of `params` or `noise_params`. Its interval may be skewed."""
        reach = row.high - row.estimate if truth > row.estimate else row.estimate - row.low
        self.errors[group].append(QUANTILE * (row.estimate - truth) / reach)

    def add_trend_and_waves(self, fit):
        for name, row in fit.params.iterrows():
            if name == "trend" or name.startswith("wave"):
                self.add(name.split()[0], row)

    def add_fills(self, group, fit, complete, grid_points):
        self.errors[group].extend(
            (fit.filled - complete)[grid_points] / fit.filled_std[grid_points]
        )

    def check(self, cautious=("trend",), coverage=LEAST_COVERAGE):
        """Assert that every group's intervals hold, and are neither too narrow nor too wide.

        Those of the `cautious` groups may be too wide, as they allow for what a record cannot show.
        """
        assert self.errors
        faults = []
        slack = QUANTILE / stats.norm.ppf((1 + coverage) / 2)  # the rms that gives that coverage
        for group, errors in self.errors.items():
            count, rms = len(errors), np.sqrt(np.mean(np.square(errors)))
            held = np.count_nonzero(np.abs(errors) <= QUANTILE)
            low, high = np.sqrt(stats.chi2.ppf([RISK, 1 - RISK], count) / count)
            low, high = (0 if group in cautious else low / slack), high * slack
            needed = fewest(count, coverage)
            line = (
                f"{group}: {held / count:.3f} of {count} hold (at least {needed / count:.3f}); "
                f"the rms of the scaled errors is {rms:.2f} ({low:.2f} to {high:.2f})"
            )
            print(line)
            if held < needed or not low <= rms <= high:
                faults.append(line)
        assert not faults, "\n".join(faults)
