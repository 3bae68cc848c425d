"""Each operation of the circulant covariance, beside the same by dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance.values import Resolution

from .algebra import Textbook, circulant_of, dense_twin, whole_matrix

N = 300


@pytest.fixture(params=["short", "periodic"])
def twins(request, psd, window):
    observed = window(request.param, N)
    circulant = circulant_of(psd, observed)
    noise = np.linalg.cholesky(whole_matrix(circulant)) @ np.random.default_rng(0).normal(
        size=(N, 2)
    )
    return circulant, dense_twin(circulant), noise.T * observed


def test_dense_algebra_is_what_it_says(twins):
    _, dense, series = twins
    seen, textbook = dense.observed, Textbook(whole_matrix(dense), dense.observed)
    sigma = textbook.matrix[np.ix_(seen, seen)]
    assert_allclose(dense.matrix(), sigma, atol=1e-12 * sigma.max())
    assert_allclose(dense.solve(series)[:, seen] @ sigma, series[:, seen], atol=1e-6)
    assert dense.log_determinant() == pytest.approx(np.linalg.slogdet(sigma)[1])
    assert_allclose(dense.spread(series), textbook.spread(series), rtol=1e-9)
    assert_allclose(dense.whiten(series), textbook.whiten(series), atol=1e-6)
    assert_allclose(dense.variance(), textbook.variance(), rtol=1e-6)
    for ours, theirs in zip(dense.condition(series), textbook.condition(series), strict=True):
        assert_allclose(ours, theirs, atol=1e-6 * np.abs(theirs).max())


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


def test_a_loose_fill_leaves_no_rounding_on_the_observed_samples():
    """Checked once: a solver that does not expect the energy to fall further leaves 3e-7."""

    def psd(f):
        return 1 + 3e11 * f**4  # nearly too steep for single precision

    observed = np.random.default_rng(0).random(4000) > 0.01
    series = gapfit.simulate(psd, 4000) * observed
    solver = circulant_of(psd, observed, Resolution.LOCAL).solver
    filled = solver.lift(series)
    solver.fill(filled, 0.04)
    error = solver.lift(np.fft.irfft(filled)[:4000] * observed - series)
    solver.fill(error, 1e-6)
    assert solver.inner(error, error) < 1e-12 * solver.inner(filled, filled)
