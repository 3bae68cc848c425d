"""The intervals of nonlinear terms hold, from rough starts and in flicker noise with gaps."""

import numpy as np
import pytest

import gapfit
from gapfit import terms

from ..regression.records import coloured, dip, flicker, missing_samples
from .tally import Tally, generators, trend_and_waves

pytestmark = pytest.mark.slow

N = 600
T = np.arange(N)

# The signal, the term that fits the signal, and the truth by the first words of a row's name.
CURVES = {
    "sinusoid": (
        0.8 * np.cos(2 * np.pi * T / 9.1),
        terms.Sinusoid(period=9.2, free=True),
        {"frequency": 1 / 9.1},
    ),
    "decay": (
        10 * -np.expm1(-np.maximum(T - 200, 0) / 25),
        terms.Decay(200, 50, shape="exp", free=True),
        {"decay": 10, "tau": 25},
    ),
    "function": (
        dip(T, 6, 300, 10),
        terms.Function(dip, depth=1, time=292, width=6),
        {"depth": 6, "time": 300, "width": 10},
    ),
}


@pytest.mark.parametrize("curve", CURVES)
def test_the_intervals_of_a_curve_hold(curve):
    signal, term, truths = CURVES[curve]
    tally = Tally()
    for rng in generators(10, 60):
        y = np.where(missing_samples(rng, "mixed", N), np.nan, signal + coloured(rng, flicker, N))
        fit = gapfit.fit(y, [*trend_and_waves(), term])
        tally.add_trend_and_waves(fit)
        for word, truth in truths.items():
            (name,) = (name for name in fit.names if name.startswith(word))
            tally.add(word, fit.params.loc[name], truth)
    tally.check()
