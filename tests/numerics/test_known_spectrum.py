"""With the PSD known, every fast path agrees with dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gapfit
from gapfit.covariance.values import NoiseValues
from gapfit.methods import gls, ols

N = 1200
# In red noise the constant's error is a convention, so it is left out of the comparisons.
TERMS = slice(1, None)
# Only the last has so few observed samples that it takes the dense backend.
CASES = [("complete", N), ("mixed", N), ("heavy", 1800), ("periodic", N), ("mixed", 800)]


def errors(cov):
    return np.sqrt(np.diag(cov))


def record(psd, design, observed):
    y = design @ np.arange(1.0, 6.0) + gapfit.simulate(psd, len(observed), seed=3, oversample=16)
    return np.where(observed, y, np.nan)


@pytest.mark.parametrize(("gaps", "n"), CASES)
def test_gls_bounds_and_fills_match_dense_algebra(psd, gaps, n, window, design, dense):
    observed, columns = window(gaps, n), design(n)
    y, exact = record(psd, columns, observed), dense(psd, columns, observed)
    sigma = errors(exact.cov)
    fit = gapfit.fit(y, columns, method="gls", psd=psd)
    assert fit.converged
    assert_allclose(fit.stderr[TERMS], sigma[TERMS], rtol=0.01)
    assert np.abs((fit.beta - exact.beta(y)) / sigma)[TERMS].max() < 0.01
    assert_allclose(errors(gapfit.crlb(columns, observed, psd))[TERMS], sigma[TERMS], rtol=0.01)
    spread = errors(gapfit.ols_covariance(columns, observed, psd))
    assert_allclose(spread[TERMS], errors(exact.ols_cov())[TERMS], rtol=0.01)
    mean, cov = exact.fill(y)
    assert np.all(np.abs(fit.filled[~observed] - mean) < 0.01 * errors(cov))
    if gaps == "mixed":
        assert_allclose(fit.filled_std[~observed], errors(cov), rtol=0.01)


@pytest.mark.parametrize("index", [0.0, 0.5, 0.8])
def test_the_error_of_a_mean_in_long_memory_noise_has_its_closed_form(index):
    """Fractionally integrated noise (Hosking 1981), where a simulated circle would fall short."""
    from scipy.special import gamma

    d, lag = index / 2, np.arange(1, N)
    lags = np.cumprod(np.append(gamma(1 - 2 * d) / gamma(1 - d) ** 2, (lag - 1 + d) / (lag - d)))
    variance = (N * lags[0] + 2 * (N - lag) @ lags[1:]) / N**2
    found = gapfit.ols_covariance(
        np.ones((N, 1)), np.ones(N, bool), lambda f: 2 * (2 * np.sin(np.pi * f)) ** -index
    )
    assert found[0, 0] == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize(("gaps", "n"), [("periodic", 200), ("short", 600)])
def test_conditional_draws_have_the_dense_covariance(gaps, n, spectra, window, design, dense):
    psd, observed, columns = spectra["flicker"], window(gaps, n), design(n)
    y = record(psd, columns, observed)
    mean, cov = dense(psd, columns, observed).fill(y)
    draws = gapfit.fit(y, columns, method="gls", psd=psd).sample(600)[:, ~observed]
    white = np.linalg.solve(np.linalg.cholesky(cov), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(600)
    assert np.abs(np.cov(white) - np.eye(len(mean))).max() < 5 * np.sqrt(2 / 600)
    assert white.var() == pytest.approx(1, abs=4 * np.sqrt(2 / white.size))


@pytest.mark.parametrize("method", ["gls", "karma", "mecm", "reml"])
def test_units_do_not_matter(method, spectra, window, design):
    psd, observed, columns = spectra["valley"], window("short", N), design(N)
    y, scales = record(psd, columns, observed), np.array([1e5, 1e-5, 1, 1e-3, 1e4])
    known = method == "gls"
    plain = gapfit.fit(y, columns, method=method, psd=psd if known else None)
    scaled = gapfit.fit(
        1e-20 * y,
        columns * scales,
        fs=4096.0,
        method=method,
        psd=(lambda f: 1e-40 / 4096 * psd(f / 4096)) if known else None,
    )
    assert_allclose(scaled.stderr * scales * 1e20, plain.stderr, rtol=0.01)
    assert np.abs((scaled.beta * scales * 1e20 - plain.beta) / plain.stderr).max() < 0.01


def test_raw_powers_of_a_distant_time_give_the_same_curvature(spectra, window):
    psd, observed, t = spectra["random_walk"], window("mixed", N), np.arange(N, dtype=float)
    near = gapfit.crlb(np.vander(t - N / 2, 3), observed, psd)
    far = gapfit.crlb(np.vander(t + 55000, 3), observed, psd)
    assert far[0, 0] == pytest.approx(near[0, 0], rel=1e-4)


def test_weights_give_the_same_estimate_as_a_fit(psd, window, design):
    observed, columns = window("mixed", N), design(N)
    y = record(psd, columns, observed)
    for method, build in (("gls", gls.estimator), ("ols", ols.estimator)):
        fit = gapfit.fit(y, columns, method=method, psd=psd)
        beta = build(columns, observed, NoiseValues(psd), 1.0).apply(y)
        assert np.abs((beta - fit.beta) / fit.stderr).max() < 1e-3


@pytest.mark.parametrize("name", ["blue", "flicker", "valley"])
@pytest.mark.parametrize("method", ["gls", "mecm"])
def test_the_papers_solver_agrees_with_ours(method, name, spectra, window, design):
    psd, observed, columns = spectra[name], window("short", 600), design(600)
    y, options = record(psd, columns, observed), {"psd": psd} if method == "gls" else {}
    ours = gapfit.fit(y, columns, method=method, **options)
    papers = gapfit.fit(y, columns, method=method, solver="tapered", **options)
    assert papers.converged
    assert_allclose(papers.stderr, ours.stderr, rtol=0.01)
    assert np.abs((papers.beta - ours.beta) / ours.stderr).max() < 0.03


@pytest.mark.parametrize("placeholder", [np.nan, np.inf, 1e30])
def test_the_design_is_not_read_where_y_is_missing(placeholder, spectra, window, design):
    psd, observed, columns = spectra["flicker"], window("mixed", N), design(N)
    spoilt = np.where(observed[:, None], columns, placeholder)
    assert_allclose(gapfit.crlb(spoilt, observed, psd), gapfit.crlb(columns, observed, psd), 1e-5)
