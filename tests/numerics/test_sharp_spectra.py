"""Under a spectrum with a cliff, `filled_std` takes bounded work, and is right or warns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from gapfit.covariance.choice import covariance_for
from gapfit.covariance.circulant import direct, variance
from gapfit.covariance.given import tabulate
from gapfit.covariance.numerics.fourier import Plan
from gapfit.covariance.values import NoiseValues, Resolution

from .algebra import Textbook, circulant_of, dense_twin


def brick_wall(floor):
    return lambda f: np.where(f < 0.25, 1, floor)


def resonance(f):
    return 1 + 1e4 / (1 + ((f - 0.1) / 1e-3) ** 2)


def window(n, lost=0.4):
    return np.random.default_rng(0).random(n) > lost


def true_error(floor, observed):
    lags = (1 - floor) / 4 * np.sinc(np.arange(len(observed)) / 2)
    lags[0] += floor / 2
    return np.sqrt(Textbook(toeplitz(lags), observed).variance())


@pytest.fixture
def steps(monkeypatch):
    taken, step = [], Plan.backward_at  # each step of a solve takes one
    monkeypatch.setattr(Plan, "backward_at", lambda *a: (taken.append(1), step(*a))[1])
    return taken


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n", "floor"), [(2000, 1e-10), (900, 1e-4)])
def test_the_errors_are_right_in_few_steps(n, floor, steps):
    observed, values = window(n), NoiseValues(tabulate(brick_wall(floor), n, 1.0))
    covariance = covariance_for(values, observed, 1.0, Resolution.RECORD)
    found = np.sqrt(variance.conditional_variance(covariance.solver)[~observed])
    # The embedding stands for the true covariance to 1.5%. One of twice the record is 11% off.
    assert_allclose(found, true_error(floor, observed), rtol=0.03)
    assert len(steps) <= 16 * 150  # the first round of solves; probing to the end takes 10⁵


def test_a_record_too_long_for_one_matrix_gets_upper_limits_and_a_warning(monkeypatch):
    # A record that is really too long takes over a minute.
    for name, size in {"_WHOLE": 700, "_CORE": 200, "_MARGIN": 200}.items():
        monkeypatch.setattr(direct, name, size)
    covariance = circulant_of(brick_wall(1e-10), window(2000))
    with pytest.warns(RuntimeWarning, match="upper limits"):
        found = covariance.variance()
    ratios = np.sqrt(found / dense_twin(covariance).variance())
    assert ratios.min() > 0.999 and np.median(ratios) < 1.05


def test_a_floor_below_rounding_gets_upper_limits_and_a_warning():
    covariance = circulant_of(brick_wall(1e-18), window(600))
    with pytest.warns(RuntimeWarning, match="upper limits"):
        found = variance.conditional_variance(covariance.solver)[covariance.gaps]
    assert np.all(found > 0) and np.median(found) < 1e-10


def test_probes_that_have_not_settled_when_the_budget_is_spent_say_so():
    """A real budget is spent only after minutes, so this test hands one in."""
    observed = np.arange(600) % 200 < 100
    covariance = circulant_of(resonance, observed)
    probes = covariance.gaps
    assert "did not settle" in variance._settled(covariance.solver, probes, 32, np.inf)[1]
    assert variance._settled(covariance.solver, probes, len(probes), np.inf)[1] is None
