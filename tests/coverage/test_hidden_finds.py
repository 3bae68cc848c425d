"""Outliers and finds hide each other, so a fit must choose them in turn until both stand."""

import numpy as np
import pytest

import gapfit
from gapfit import noise, terms

T = np.arange(1000)


@pytest.mark.parametrize(
    ("steps", "spike_sizes"),
    [({305: 60, 705: 1}, [45]), ({505: 3000, 305: 60, 705: 1}, [2200, 45])],
    ids=["two deep", "three deep"],
)
def test_steps_and_outliers_are_found_behind_each_other(steps, spike_sizes):
    """While a step is unfitted the next spikes stay under 5σ, and they drown the next step."""
    rng = np.random.default_rng(0)
    y = rng.normal(size=T.size) + sum(size * (time <= T) for time, size in steps.items())
    spikes = rng.choice(T[10::20], 20 * len(spike_sizes), replace=False)
    y[spikes] += np.repeat(spike_sizes, 20) * rng.choice([-1, 1], spikes.size)

    design = [terms.Polynomial(0), terms.Outliers(), terms.UnknownSteps()]
    found = gapfit.fit(y, design, noise=noise.White()).found
    assert sorted(found.time[found.kind == "outlier"]) == sorted(spikes)
    assert sorted(found.time[found.kind == "step"]) == pytest.approx(sorted(steps), abs=20)
