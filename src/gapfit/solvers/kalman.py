"""Exact whitening of an autoregressive series across its gaps."""

import numpy as np

from gapfit.arrays import Floats, Window
from gapfit.compiled import compiled
from gapfit.solvers.banded import add_multiple, dot
from gapfit.solvers.levinson import rotate, step_down


def kalman_whiten(series: Floats, observed: Window, predictor: Floats, variance: float) -> Floats:
    """L⁻¹ x_o for each row x of `series`, where L Lᵀ = Σ_oo; 0 at the missing samples."""
    reflections = step_down(predictor)
    whitened = _filter(np.array(series, np.float64, order="C"), observed, reflections)
    whitened /= np.sqrt(variance)
    return whitened


@compiled
def _filter(state: Floats, observed: Window, reflections: Floats) -> Floats:
    """The Kalman filter, for an innovation variance of 1. `state` holds the series' best values.

    Only the m missing samples among the last p are uncertain, so a step costs O(p + m²). They
    sit in the slots from `low` to `high`. The first p samples use the predictors of lower order,
    which is the exact stationary start.
    """
    rows, n = state.shape
    p = len(reflections)
    whitened = np.zeros((rows, n))
    predictor, flipped = np.zeros(p + 1), np.zeros(p + 1)
    predictor[0] = flipped[p] = 1.0
    innovation = np.ones(p + 1)
    for order in range(p - 1, -1, -1):
        innovation[order] = innovation[order + 1] / (1 - reflections[order] ** 2)

    capacity = 2 * p + 2
    times, covariance = np.zeros(capacity, np.int64), np.zeros((capacity, capacity))
    taps, gain = np.zeros(capacity), np.zeros(capacity)
    low = high = 0
    first = np.argmax(observed)
    for t in range(first, n):
        order = min(t - first, p)
        if 0 < t - first <= p:
            rotate(predictor[: order + 1], flipped[p - order :], reflections[order - 1])
        while low < high and times[low] < t - p:
            low += 1
        if high == capacity:
            m = high - low
            times[:m] = times[low:high].copy()
            covariance[:m, :m] = covariance[low:high, low:high].copy()
            low, high = 0, m
        for i in range(low, high):
            taps[i] = -predictor[t - times[i]]
        spread = 0.0
        for i in range(low, high):
            gain[i] = dot(covariance[i, low:high], taps[low:high])
            spread += taps[i] * gain[i]
        spread = innovation[order] + max(spread, 0.0)

        past = flipped[p - order : p]
        if observed[t]:
            inverse = 1 / spread
            root = np.sqrt(inverse)
            for row in range(rows):
                error = state[row, t] + dot(past, state[row, t - order : t])
                whitened[row, t] = error * root
                for i in range(low, high):
                    state[row, times[i]] += gain[i] * error * inverse
            for i in range(low, high):
                add_multiple(covariance[i, low:high], -gain[i] * inverse, gain[low:high])
        else:
            for row in range(rows):
                state[row, t] = -dot(past, state[row, t - order : t])
            for i in range(low, high):
                covariance[i, high] = covariance[high, i] = gain[i]
            times[high], covariance[high, high] = t, spread
            high += 1
    return whitened
