"""The normal equations of GLS, with the embedding's random slope as one more column, the last.

The slope has a Gaussian prior, so these are Henderson's mixed-model equations.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from gapfit.arrays import Floats


class NormalEquations(NamedTuple):
    covariance: Floats  # of the K + 1 coefficients
    slope_response: Floats  # how the coefficients answer a unit of slope in the noise
    prior_pull: Floats  # how they answer a unit of slope that was already taken from the series

    @classmethod
    def solved(cls, gram: Floats, slope_variance: float) -> Self:
        """`gram` has the products of the columns under the noise without its random slope."""
        if not np.isfinite(gram).all():
            raise ValueError(
                "the spectrum has diverged, as it can if y is a deterministic signal and holds no "
                "noise; name a noise model, such as white noise"
            )
        # The slope is scaled to a unit prior, so that a variance of zero needs no special case.
        spread = np.sqrt(slope_variance)
        scales = np.append(1 / np.sqrt(np.diag(gram)[:-1]), spread)
        scaled = gram * np.outer(scales, scales)
        scaled[-1, -1] += 1
        inverse = cho_solve(cho_factor(scaled), np.eye(len(scaled)))
        covariance = inverse * np.outer(scales, scales)
        pull = inverse[:, -1] * scales / spread if spread else np.eye(len(gram))[-1]
        return cls(covariance, covariance @ gram[:, -1], pull)
