"""Telling a lasting jump from a spike, and from either edge of a short burst.

Each is a shape. All are fitted to the same stretch of whitened residuals, and each may cut further
samples there, at the price of an outlier apiece.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from gapfit.arrays import Floats

STRETCH = 30  # observed samples, from the suspect on
LONGEST_BURST = 20  # so that the stretch still shows the level after it
LEAST_STAY = 4  # a level that the record's end cuts shorter than this is not seen to last
_FADES = (1, 2, 4, 8)  # time constants; the slowest has all but gone by `LONGEST_BURST`


class Stretch(NamedTuple):
    whitened: Floats
    impulses: Floats  # row j is the whitened form of a 1 at sample j
    limit: float  # that outliers pass


def lasting_step(stretch: Stretch) -> float:
    """The size of a step at the first sample, or 0 unless that is what explains the stretch."""
    lags = np.arange(len(stretch.whitened))
    if len(lags) < LEAST_STAY:
        return 0.0
    cost, cuts = _explain(stretch, np.ones(len(lags)))
    if 0 in cuts:
        return 0.0
    columns = np.vstack([stretch.impulses.sum(axis=0), stretch.impulses[cuts]]).T
    weights = np.linalg.pinv(columns)[0]
    size = weights @ stretch.whitened
    # It must be as clear as an outlier, against the noise here if that is larger than elsewhere.
    scatter = np.sqrt(max(1, (cost - stretch.limit**2 * len(cuts)) / len(lags)))
    if abs(size) <= stretch.limit * scatter * np.linalg.norm(weights):
        return 0.0
    bursts = [lags < length for length in range(1, len(lags) * LONGEST_BURST // STRETCH + 1)]
    bursts += [np.exp(-lags / fade) for fade in _FADES]
    return float(size) if _likelier_burst(stretch, np.array(bursts), cost) is None else 0.0


def ending_burst(stretch: Stretch, before: int) -> int:
    """The length of a burst whose end looks like a step after the first samples; 0 if none does."""
    lags = np.arange(len(stretch.whitened)) - before
    bursts = np.array([(lags < 0) & (lags >= -length) for length in range(1, before + 1)], float)
    best = _likelier_burst(stretch, bursts, _explain(stretch, (lags >= 0).astype(float))[0])
    return 0 if best is None else best + 1


def _likelier_burst(stretch: Stretch, bursts: Floats, step_cost: float) -> int | None:
    """The best of the bursts, if together they are likelier than the step.

    They share one prior, or one of them would often win by chance. It favours no scale of length.
    """
    prior = 1 / bursts.sum(axis=1)
    costs = np.empty(len(bursts))
    for row, burst in enumerate(bursts):
        cost, cuts = _explain(stretch, burst)
        # Bursts are often ragged, so an outlier within one is less of a surprise: half the price.
        costs[row] = cost - stretch.limit**2 / 2 * burst[cuts].sum()
    odds = np.log(prior / prior.sum()) + (step_cost - costs) / 2
    return int(odds.argmax()) if logsumexp(odds) > 0 else None


def _explain(stretch: Stretch, shape: Floats) -> tuple[float, list[int]]:
    """The sum of squares that a shape leaves, with the price of the samples it cuts; and those."""
    left, others, limit = stretch
    column = shape @ others
    least = 1e-12 * (others**2).sum(axis=1)  # below this, a sample is already explained
    cuts: list[int] = []
    while True:
        unit = column / np.linalg.norm(column)
        left, others = left - (left @ unit) * unit, others - np.outer(others @ unit, unit)
        norms = (others**2).sum(axis=1)
        gains = (others @ left) ** 2 / np.where(norms > least, norms, np.inf)
        if not gains.max() > limit**2:
            return float(left @ left + limit**2 * len(cuts)), cuts
        cuts.append(int(gains.argmax()))
        column = others[cuts[-1]]
