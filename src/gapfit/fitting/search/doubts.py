"""What a search for steps leaves in doubt, as a change to the other coefficients."""

from dataclasses import replace

import numpy as np

from gapfit.arrays import Floats
from gapfit.fitting.estimate import Estimate
from gapfit.fitting.profile import LEVELS
from gapfit.fitting.search.scores import Scores

# The Bayes factor of a step is about 0.02 / p, if its size may be anything up to some ten errors.
# Beforehand the odds of one more are taken as (1 + those found) / 2.
_EVEN_ODDS = 0.01
_LEAST_WEIGHT = 0.2  # a refused step that is less likely leaves the fit as it is


def chance_of_step(p_value: float, others: int) -> float:
    """That a step is real, in a record that has so many others."""
    even = _EVEN_ODDS * (1 + others)
    return even / (even + p_value)


def miss_weight(p_value: float, others: int) -> float:
    weight = chance_of_step(p_value, others)
    return weight if weight >= _LEAST_WEIGHT else 0.0


class Doubts:
    """Each adds the mean square by which its alternatives would move the coefficients."""

    def __init__(self, scores: Scores) -> None:
        self._scores, count = scores, len(scores.beta)
        self._shift, self._cov = np.zeros(count), np.zeros((count, count))

    def about_date(self, column: int, spread: Floats) -> None:
        """`spread` has the step's own row last."""
        order = np.append(np.delete(np.arange(len(self._cov)), column), column)
        self._cov[np.ix_(order, order)] += spread

    def about_find(self, column: int, without: Scores, weight: float) -> None:
        """That it is false."""
        move = np.insert(without.beta - np.delete(self._scores.beta, column), column, 0.0)
        self._cov += weight * np.outer(move, move)

    def about_miss(self, wider: Scores, weight: float, *, average: bool) -> None:
        """That it is real. With `average`, the coefficients move that share of the way to it."""
        count, share = len(self._cov), weight * average
        move = wider.beta[:count] - self._scores.beta
        own = wider.to_beta[:count, self._scores.to_beta.shape[1] :]
        self._shift += share * move
        squares = (1 - weight) * share**2 + weight * (1 - share) ** 2
        self._cov += squares * np.outer(move, move) + weight * own @ own.T

    def applied(self, estimate: Estimate) -> Estimate:
        if (profile := estimate.profile) is not None:
            extra = np.sqrt(np.diag(self._cov))[:, None, None] * LEVELS
            profile = replace(profile, reaches=np.hypot(profile.reaches, extra))
        beta = estimate.beta + self._shift
        return replace(estimate, beta=beta, cov=estimate.cov + self._cov, profile=profile)
