"""Each operation of the circulant covariance, beside the same by dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance import Circulant, Dense, Reach
from gapfit.covariance.circulant import missing

N = 300


@pytest.fixture(params=["short", "periodic"])
def twins(request, psd, window):
    observed = window(request.param, N)
    circulant = Circulant(psd, observed, 1.0, Reach.WHOLE)
    noise = np.linalg.cholesky(circulant.matrix()) @ np.random.default_rng(0).normal(size=(N, 2))
    return circulant, Dense(circulant.matrix(), observed), noise.T * observed


def test_dense_algebra_is_what_it_says(twins):
    circulant, dense, series = twins
    seen = dense.observed
    sigma = circulant.matrix()[np.ix_(seen, seen)]
    assert_allclose(dense.solve(series)[:, seen] @ sigma, series[:, seen], atol=1e-6)
    assert dense.log_determinant() == pytest.approx(np.linalg.slogdet(sigma)[1])


def test_solves_and_products(twins):
    circulant, dense, series = twins
    exact = dense.solve(series)
    assert_allclose(circulant.solve(series), exact, atol=1e-6 * np.abs(exact).max())
    assert_allclose(circulant.spread(series), dense.spread(series), rtol=1e-9)
    for rows in (circulant.features(series), dense.features(series)):
        assert_allclose(rows @ rows.T, series @ exact.T, atol=1e-3)


def test_conditioning(twins):
    circulant, dense, series = twins
    fast, exact = circulant.condition(series), dense.condition(series)
    errors = np.sqrt(dense.variance())
    assert np.abs((fast.means - exact.means) / errors).max() < 0.01
    assert_allclose(fast.products, exact.products, atol=1e-3)
    assert_allclose(circulant.variance(), dense.variance(), rtol=0.02)


def test_draws_scatter_by_the_conditional_variance(twins):
    rng, variance = np.random.default_rng(1), twins[1].variance()
    for covariance in twins[:2]:
        squares = [np.mean(covariance.sample(rng) ** 2 / variance) for _ in range(100)]
        assert np.mean(squares) == pytest.approx(1, abs=4 * np.std(squares) / 10)


def test_whitening_and_the_determinant(twins):
    circulant, dense, series = twins
    # The filter may leave 1e-4 of each prediction's variance.
    assert np.std(circulant.whiten(series) - dense.whiten(series)) < 0.02
    assert circulant.log_determinant() == pytest.approx(dense.log_determinant(), abs=0.05)


def test_a_fill_spares_the_observed_samples_only_if_it_expects_a_further_fall(monkeypatch):
    def psd(f):
        return 1 + 3e11 * f**4  # nearly too steep for single precision

    observed = np.random.default_rng(0).random(4000) > 0.01
    series = gapfit.simulate(psd, 4000) * observed
    solver = Circulant(psd, observed, 1.0, Reach.SHORT).solver

    def lasting_error():
        filled = solver.lift(series)
        solver.fill(filled, 0.04)
        error = solver.lift(np.fft.irfft(filled)[:4000] * observed - series)
        solver.fill(error, 1e-6)
        return solver.inner(error, error) / solver.inner(filled, filled)

    guarded = lasting_error()
    monkeypatch.setattr(missing, "_FURTHER_FALL", 1.0)
    assert guarded < 1e-12 and lasting_error() > 1e-9
