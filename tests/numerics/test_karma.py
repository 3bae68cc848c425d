"""When KARMA stops, and the part of a long record that a first guess is made from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gapfit
from gapfit.noise.autoregression import burg, spread_part


def test_stopping_on_the_rate_saves_steps_and_ends_as_near(spectra, design):
    """Checked once: stopping on the size of the last step takes 41 steps in all."""
    observed, columns = np.random.default_rng(0).random(2000) > 0.03, design(2000)
    steps = 0
    for name in ("blue", "valley", "random_walk"):
        for seed in range(4):
            y = np.where(observed, gapfit.simulate(spectra[name], 2000, seed=seed), np.nan)
            fit = limit = gapfit.fit(y, columns, method="karma", order=20)
            for _ in range(6):  # each takes at least one more step
                limit = gapfit.fit(y, columns, method="karma", order=20, start=limit)
            assert np.all(np.abs(fit.beta - limit.beta) < 0.02 * limit.stderr)
            steps += fit.iterations
    assert steps <= 36


@pytest.mark.parametrize("gaps", ["none", "in step with the stretches", "all but the end"])
def test_a_part_of_a_long_record_has_its_spectrum(gaps):
    t, f = np.arange(400_001), np.linspace(0, 0.5, 20)
    observed = {"none": t >= 0, "all but the end": t > 300_000}.get(gaps, t // 4096 % 2 == 1)
    x = observed * lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).standard_normal(len(t)))
    part, present = spread_part(x, observed, 20_000)
    assert 15_000 < present.sum() < 30_000 and not part[~present].any()
    assert_allclose(burg(part, present, 1, order=2)(f), burg(x, observed, 1, order=2)(f), rtol=0.1)


def test_a_part_with_no_noise_in_it_is_not_used():
    x = np.zeros(50_000)
    x[5000:6000] = 1.0
    assert spread_part(x, np.ones(len(x), bool), 10_000)[0] is x
