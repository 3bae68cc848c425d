"""The distribution of a coefficient's error when its variance is itself in doubt."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtridf

from gapfit.arrays import Floats

_TAIL = 0.025  # where Student's distribution is made to match
_WIDEST = 1e3  # errors
_STEPS = 8


class Mixture(NamedTuple):
    """Student's distributions, in units of the reported error. Each array is (members, K)."""

    weights: Floats
    variances: Floats
    dof: Floats

    def joined(self, others: dict[int, "Mixture"], chances: Floats, scales: Floats) -> "Mixture":
        """With further members for some coefficients, at these chances, and variances rescaled."""
        shape = (max((len(other.weights) for other in others.values()), default=0), len(chances))
        weights, variances, dof = np.zeros(shape), np.ones(shape), np.ones(shape)
        for column, other in others.items():
            part = (slice(len(other.weights)), column)
            weights[part], variances[part], dof[part] = other
        return Mixture(
            np.vstack([self.weights * (1 - chances), weights * chances]),
            np.vstack([self.variances, variances]) * scales,
            np.vstack([self.dof, dof]),
        )

    def degrees_of_freedom(self) -> Floats:
        """Those of the Student's distribution that has the same 95% interval."""
        members, columns = np.nonzero(self.weights)
        weights, variances, dof = (part[members, columns] for part in self)
        scales = 1 / np.sqrt(variances)

        def excess(half_width: Floats) -> Floats:
            tails = weights * stdtr(dof, -half_width[columns] * scales)
            tail = np.bincount(columns, tails, len(half_width))
            return np.log(np.maximum(tail, 1e-300) / _TAIL)

        # The log of the tail is nearly straight in the log of the width, so secants close in fast.
        normal = np.full(self.weights.shape[1], -ndtri(_TAIL))
        last, width = normal, 1.2 * normal
        before = excess(last)
        for _ in range(_STEPS):
            now = excess(width)
            if np.all(np.abs(now) < 1e-7):
                break
            slope = np.divide(
                now - before, np.log(width / last), out=-np.ones(len(now)), where=width != last
            )
            last, before = width, now
            width = np.clip(width * np.exp(-now / np.minimum(slope, -0.1)), 1.0, _WIDEST)
        return np.where(width > normal * (1 + 1e-7), stdtridf(1 - _TAIL, width), np.inf)
