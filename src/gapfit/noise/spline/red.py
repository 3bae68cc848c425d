"""All the red noise that a record cannot exclude.

The likelihood of the power law's ratio and index is far from normal: a few slow waves decide it,
and it stays level as the ratio goes to zero. So those two are put on a grid. At each point the
other parameters take their best values, about which they are nearly normal.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gapfit.arrays import Floats
from gapfit.noise.spline.basis import CURVED
from gapfit.noise.spline.penalised import BinnedPower, Posterior, PowerLikelihood, inverse
from gapfit.threads import in_parallel

# The grid, in errors from the best fit. The ratio's thins out as it reaches into the long tails.
_INDEX_NODES = np.linspace(-3.3, 3.3, 25)
_RATIO_NODES = np.linspace(-2.6, 2.6, 25)
_WIDEST = 2.5  # the most that an error of the log ratio counts for, or the nodes would part too far
_REFINEMENTS = 2
_PREDICTABLE = 0.01  # a gain in log likelihood so small that its quadratic forecast will do
_BLOCKS = 5  # of members, whose arrays stay in cache
_SLOW_CYCLES = 16  # a record: the members differ little above
_NEGLIGIBLE = 1e-5  # of the largest weight

# The prior. docs/reml.md says how it was chosen.
_VISIBLE = 0.5  # the log ratio from which red noise begins to show; above, any is alike likely
_DOMINANT = 8.0  # up to here. Beyond, the floor may not show, and all ratios are one spectrum
_NONE, _NONE_ODDS = (-6.0, 2.0), 4.0  # log ratios that stand for none, worth so many e-folds
_TELLING = 2.7  # the log ratio from which a record can tell flicker noise from a walk
_FLICKER, _WALK, _OTHER = (1.0, 0.15), (2.0, 0.28), (1.3, 0.7)  # indices
_FLICKER_SHARE, _OTHER_ODDS = 0.8, 0.15


class Members(NamedTuple):
    weights: Floats  # they sum to 1
    parameters: Floats  # a row for each
    cov: Floats  # of the parameters about each


def integrate(fit: Posterior, objective: PowerLikelihood, leaked: float) -> Members:
    """Red noise shows only above the white level plus the density that is `leaked` there."""
    index, ratio = (nodes.ravel() for nodes in np.meshgrid(_INDEX_NODES, _RATIO_NODES))
    root = np.linalg.cholesky(fit.cov[1::-1, 1::-1])
    root[1, 1] = min(root[1, 1], _WIDEST)
    parameters = np.tile(fit.parameters, (len(index), 1))
    parameters[:, 1::-1] += np.column_stack([index, np.sinh(ratio)]) @ root.T

    prior = fit.model.prior_curvature(fit.variances)[CURVED:, CURVED:]
    cov = np.zeros_like(fit.cov)
    cov[CURVED:, CURVED:] = linear = inverse(objective.linear_curvature + prior)
    settle = _Settler(fit, objective, prior, linear)
    cost = np.concatenate(in_parallel(settle, np.array_split(parameters, _BLOCKS)))
    cost += _cost_above_leakage(fit, parameters, objective.power, leaked)
    # White levels far below the leakage are all one spectrum to the record, and so count as one.
    shown = expit(parameters[:, CURVED] - np.log(leaked)) if leaked else 1.0
    prior_weights = shown * _prior(parameters[:, 0] + np.log(shown), parameters[:, 1])
    weights = np.exp(cost.min() - cost) * np.cosh(ratio) * prior_weights
    kept = weights > _NEGLIGIBLE * weights.max()
    return Members(weights[kept] / weights[kept].sum(), parameters[kept], cov)


def _cost_above_leakage(
    fit: Posterior, parameters: Floats, power: BinnedPower, leaked: float
) -> Floats:
    """Return what the likelihood leaves out for members that rise far above the fit.

    It takes each bin's retained power as fixed. But leakage is a floor that adds to the spectrum,
    and noise that rose above that floor would show in full.
    """
    slow = power.x < _SLOW_CYCLES
    trial, counts, ratios = power.trial[slow], power.counts[slow], power.ratios[slow]
    logs = fit.model.log_density(parameters, power.x[slow], power.basis[slow])
    rise = np.clip(logs - trial, 0, 200)
    own = expit(trial - np.log(leaked)) if leaked else 1.0
    factor = 1 + own * np.expm1(rise)
    exact = (np.log(factor) + ratios * (1 / factor - 1)) / own
    modelled = rise + ratios * np.expm1(-rise) - (1 - own) * np.tanh(rise) ** 2 / 2
    return (exact - modelled) @ counts


class _Settler:
    """Moves members' other parameters to their best, in place, and gives the members' costs.

    The best fit was found under a smooth prior on the ratio and the index, which has one maximum.
    The costs leave that out.
    """

    def __init__(
        self, fit: Posterior, objective: PowerLikelihood, prior: Floats, cov: Floats
    ) -> None:
        self.model, self.objective, self.prior, self.cov = fit.model, objective, prior, cov
        self.best_red = fit.model.log_red(fit.parameters, objective.power.x)
        self.to_offset = objective.power.shares[:, None] * objective.weighted_basis @ cov

    def _at(self, red: Floats, others: Floats) -> tuple[Floats, Floats]:
        """The cost and its downhill gradient."""
        value, score = self.objective.of(red + others @ self.objective.power.basis.T)
        pull = others @ self.prior
        return value + (pull * others).sum(axis=1) / 2, score @ self.objective.basis - pull

    def __call__(self, parameters: Floats) -> Floats:
        red, others = self.model.log_red(parameters, self.objective.power.x), parameters[:, CURVED:]
        others -= (red - self.best_red) @ self.to_offset
        cost, gradient = self._at(red, others)
        moving = np.arange(len(cost))
        for _ in range(_REFINEMENTS):
            step = gradient @ self.cov
            gain = (gradient * step).sum(axis=1) / 2
            near = gain < _PREDICTABLE
            others[moving[near]] += step[near]
            cost[moving[near]] -= gain[near]
            moving, trial = moving[~near], others[moving[~near]] + step[~near]
            value, gradient = self._at(red[moving], trial)
            better = value < cost[moving]
            moving, gradient = moving[better], gradient[better]
            others[moving], cost[moving] = trial[better], value[better]
        return cost


def _prior(ratio: Floats, index: Floats) -> Floats:
    """Red noise that barely shows is taken for a walk, the kind that would do a trend most harm."""
    visible = expit(3 * (ratio - _VISIBLE)) / (1 + (ratio / _DOMINANT) ** 4)
    flicker = _FLICKER_SHARE * expit(2 * (ratio - _TELLING))
    return (visible + _NONE_ODDS * _normal(ratio, *_NONE)) * (
        flicker * _normal(index, *_FLICKER)
        + (1 - flicker) * _normal(index, *_WALK)
        + _OTHER_ODDS * _normal(index, *_OTHER)
    )


def _normal(x: Floats, mean: float, spread: float) -> Floats:
    # The floor keeps a grid that lies far out from having no weight at all.
    return np.exp(-np.minimum(((x - mean) / spread) ** 2 / 2, 300)) / (spread * np.sqrt(2 * np.pi))
