"""What a long record does to save solves gives the fills' errors and draws of dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance import Circulant, Dense, Reach
from gapfit.covariance.circulant import variance
from gapfit.fitting import filling

N = 1200


def gaps(ends):
    observed = np.random.default_rng(0).random(N) > 0.1
    observed[300:450] = observed[460:560] = False
    observed[:7] = observed[-90:] = not ends
    return observed


@pytest.fixture
def as_if_long(monkeypatch):
    limits = {"LONG_RECORD": 0, "_STRETCH": 200, "_CHECKED": 2 * N, "_EFFORTS": [2000]}
    for name, value in limits.items():
        monkeypatch.setattr(variance, name, value)
    monkeypatch.setattr(filling, "LONG_RECORD", 0)


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize(
    ("psd", "local"),
    [
        (lambda f: 1 + 1e3 * f**2, True),
        (lambda f: 1 + 50 / (1 + (f / 0.03) ** 2), True),
        (lambda f: 1 + 1e4 / (1 + ((f - 0.1) / 1e-3) ** 2), True),
        (lambda f: np.where(f < 0.25, 1, 1e-3), False),  # no short autoregression has a cliff
    ],
)
def test_the_local_variance_is_right_or_is_refused(psd, local, ends, as_if_long):
    covariance = Circulant(psd, gaps(ends), 1.0, Reach.WHOLE)
    assert (variance._local(covariance.solver, covariance.gaps) is not None) == local
    exact = Dense(covariance.matrix(), covariance.observed).variance()
    assert_allclose(covariance.variance(), exact, rtol=0.02)


def test_loose_fills_give_the_errors_and_the_draws_of_exact_ones(request):
    t = np.arange(N)
    # The second column lies mostly in a gap, so that β's error is much of a fill's there.
    design = np.column_stack([np.ones(N), np.exp(-(((t - 375) / 45) ** 2))])
    y = np.where(gaps(False), gapfit.simulate(lambda f: 1 + 0.01 / f, N), np.nan)
    fit = gapfit.fit(y, design)
    missing, mean, error = np.isnan(y), fit.filled, fit.filled_std
    request.getfixturevalue("as_if_long")
    assert_allclose(filling.fill_std(fit.record, fit.estimate), error, rtol=0.01)
    draws = filling.reconstructions(fit.record, fit.estimate, 200, 0)
    assert np.all(draws[:, ~missing] == y[~missing])
    scores = (draws - mean)[:, missing] / error[missing]
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(200)
    assert np.abs(scores.std(axis=0) - 1).max() < 4.5 / np.sqrt(400)


def test_draws_beside_a_witness_scatter_about_the_fill(as_if_long):
    witness, own = np.random.default_rng(0).standard_normal((2, N))
    missing = ~gaps(False)
    y = np.where(missing, np.nan, witness + 0.3 * own)
    fit = gapfit.fit(y, np.ones(N), noise=gapfit.noise.Coupled(witness))
    draws = filling.reconstructions(fit.record, fit.estimate, 5, 0)
    assert np.std((draws - witness)[:, missing]) == pytest.approx(0.3, rel=0.1)


def test_the_check_probes_the_worst_sample_and_not_both_ends_of_the_circle():
    slots, scores = np.arange(5) * 2100, np.array([2.0, 0, 1, 0, 3])
    assert list(variance._spaced(slots, scores)) == [2, 4]
