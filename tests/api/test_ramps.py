"""The search for changes of slope, and its contest with that for steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit import terms
from gapfit.fitting.search.candidates import ChangeAt
from gapfit.fitting.search.levels import from_each, white_information

N = 400
T = np.arange(N)
LINE = terms.Polynomial(1)
SEARCHES = {
    "steps": [terms.UnknownSteps()],
    "ramps": [terms.UnknownRamps()],
    "both": [terms.UnknownSteps(), terms.UnknownRamps()],
}


def noisy(signal, seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(N) < 0.08, np.nan, signal + rng.standard_normal(N))


@pytest.mark.parametrize("shape", ["step", "ramp"])
def test_scores_and_information_at_every_time_are_those_of_dense_algebra(shape):
    rng = np.random.default_rng(0)
    observed, values = rng.random(60) > 0.2, rng.standard_normal(60)
    design = np.vander(np.arange(60.0), 2).T * observed
    columns = np.vstack([ChangeAt(k, shape).column(60) for k in range(60)])
    assert_allclose(from_each(values, shape), columns @ values, atol=1e-10)
    left = columns * observed - columns @ np.linalg.pinv(design) @ design
    found = white_information(design, observed, shape)
    assert np.count_nonzero(found) > 45
    assert_allclose(found[found > 0], (left**2).sum(axis=1)[found > 0], rtol=1e-8)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("seed", range(2))
def test_each_search_reports_the_shape_that_is_there(search, seed):
    kink = gapfit.fit(noisy(0.15 * np.maximum(T - 170, 0), seed), [LINE, *SEARCHES[search]]).found
    assert list(kink.kind) == ["ramp"] and abs(kink.time[0] - 170) < 8
    assert abs(kink.estimate[0] - 0.15) < 4 * kink.stderr[0] < 0.05
    step = gapfit.fit(noisy(8.0 * (T >= 250), seed), [LINE, *SEARCHES[search]]).found
    assert list(step.kind) == ["step"] and abs(step.time[0] - 250) <= 2


def test_a_random_walk_has_no_ramps():
    walks = (np.cumsum(np.random.default_rng(seed).standard_normal(N)) for seed in range(50, 62))
    fits = [gapfit.fit(noisy(walk, 0), [LINE, terms.UnknownRamps()]) for walk in walks]
    assert sum(len(fit.found) > 0 for fit in fits) <= 1


def test_a_ramp_has_its_unit_predicts_and_survives_saving(tmp_path):
    days = pd.date_range("2021-01-01", periods=N)
    y = pd.Series(noisy(0.15 * np.maximum(T - 170, 0) + 9.0 * (T >= 320), 3), days)
    fit = gapfit.fit(y, [LINE, *SEARCHES["both"]])
    assert list(fit.found.kind) == ["ramp", "step"]
    assert fit.found.estimate[0] == pytest.approx(0.15 * 365.25, rel=0.05)
    assert fit.predict(50).model.iloc[-1] == pytest.approx(0.15 * 279 + 9, abs=2)
    fit.save(tmp_path / "fit.h5")
    again = gapfit.load(tmp_path / "fit.h5")
    pd.testing.assert_frame_equal(again.found, fit.found)
    assert again.summary() == fit.summary() and "Steps and ramps found" in fit.summary()
