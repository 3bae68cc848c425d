"""Samples with errors of their own, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.optimize import minimize

import gapfit
from gapfit import noise, terms
from gapfit.covariance.circulant import determinant

from .algebra import Textbook, circulant_of, dense_twin, noise_errors, whole_matrix

N, SCALE = 601, 0.7
RNG = np.random.default_rng(0)
SIGMAS = {
    "fivefold": RNG.uniform(1, 5, N),
    "wild, some zero": np.exp(RNG.normal(0, 1.5, N)) * (RNG.random(N) > 0.02),
    "a loud stretch": np.where(np.abs(np.arange(N) - 450) < 90, 300.0, 1.0),
}
SIGMA = SIGMAS["fivefold"]
DESIGN = np.column_stack([np.ones(N), np.arange(N) / N, np.cos(np.arange(N) / 5)])


def power_law(index, amplitude):
    return lambda f: 2 * amplitude**2 * (2 * np.sin(np.pi * f)) ** -index


def draw(sigma=SIGMA, seed=1):
    rng = np.random.default_rng(seed + 100)
    y = gapfit.simulate(power_law(1.2, 1), N, seed=seed, oversample=64)
    return np.where(rng.random(N) > 0.1, y + SCALE * sigma * rng.standard_normal(N), np.nan)


def matrix(psd, variances):
    f = np.fft.rfftfreq(64 * N)
    f[0] = f[1]
    return toeplitz(np.fft.irfft(psd(f) / 2)[:N]) + np.diag(variances)


def restricted(parameters, y):
    index, amplitude, scale = parameters
    seen = ~np.isnan(y)
    full = matrix(power_law(index, amplitude), (scale * SIGMA) ** 2)
    factor, x, y = cho_factor(full[np.ix_(seen, seen)]), DESIGN[seen], y[seen]
    gram = x.T @ cho_solve(factor, x)
    r = y - x @ np.linalg.solve(gram, x.T @ cho_solve(factor, y))
    logs = 2 * np.log(np.diag(factor[0])).sum() + np.log(np.linalg.det(gram))
    logs -= np.log(np.linalg.det(x.T @ x))
    return -((len(y) - 3) * np.log(2 * np.pi) + logs + r @ cho_solve(factor, r)) / 2


@pytest.fixture(scope="module")
def named():
    return gapfit.fit(draw(), DESIGN, noise=noise.PowerLaw() + noise.Errors(SIGMA))


@pytest.mark.parametrize("kind", SIGMAS)
@pytest.mark.parametrize("backend", ["circulant", "dense"])
def test_each_operation_is_that_of_dense_algebra(backend, kind, window):
    observed, rng = window("mixed", N), np.random.default_rng(1)
    fast = circulant_of(lambda f: 0.3 / f, observed, variances=SIGMAS[kind] ** 2)
    fast = fast if backend == "circulant" else dense_twin(fast)
    plain = whole_matrix(circulant_of(lambda f: 0.3 / f, observed))
    assert_allclose(np.diag(whole_matrix(fast) - plain), SIGMAS[kind] ** 2, atol=0.01)
    exact = Textbook(whole_matrix(fast), observed)
    series = (np.linalg.cholesky(whole_matrix(fast)) @ rng.normal(size=(N, 2))).T * observed
    assert_allclose(fast.solve(series), exact.solve(series), atol=1e-7)
    assert_allclose(fast.spread(series), exact.spread(series))
    for ours, theirs in zip(fast.condition(series), exact.condition(series), strict=True):
        assert_allclose(ours, theirs, atol=0.01)
    assert_allclose(fast.variance(), exact.variance(), rtol=0.02)
    assert np.std(fast.whiten(series) - exact.whiten(series)) < 0.02
    assert fast.log_determinant() == pytest.approx(exact.log_determinant(), abs=1e-6)
    squares = [np.mean(fast.sample(rng) ** 2 / exact.variance()) for _ in range(60)]
    assert np.mean(squares) == pytest.approx(1, abs=4 * np.std(squares) / 60**0.5)


def test_a_long_record_states_the_error_of_its_determinant(window, monkeypatch):
    eigenvalues, observed = 1 + 50 / np.maximum(np.arange(N + 1), 1), window("short", N)
    exact = determinant.log_determinant(eigenvalues, observed, SIGMA**2)
    monkeypatch.setattr(determinant, "MOST_ROWS", 10)
    rough = determinant.log_determinant(eigenvalues, observed, SIGMA**2)
    assert exact.error == 0 and abs(rough.log - exact.log) < rough.error < 0.5


def test_the_fit_is_that_of_the_dense_restricted_likelihood(named):
    y, (values, errors) = draw(), named.noise_params[["estimate", "stderr"]].to_numpy().T
    assert list(named.noise_params.index) == ["spectral_index", "amplitude", "error_scale"]
    assert named.log_likelihood == pytest.approx(restricted(values, y), abs=0.02)

    def cost(steps):
        return -restricted(values + steps * errors, y)

    search = {"gtol": 0.03, "eps": 1e-3}
    best = minimize(cost, np.zeros(3), options=search)
    assert np.abs(best.x).max() < 0.4  # the probes' noise is about a quarter of an error
    for end in named.noise_params.loc["error_scale", ["low", "high"]]:
        held = (end - values[-1]) / errors[-1] + best.x[-1]
        there = minimize(lambda x, held=held: cost(np.append(x, held)), best.x[:2], options=search)
        assert np.sqrt(2 * (there.fun - best.fun)) == pytest.approx(1.96, abs=0.3)


def test_fills_and_whitened_residuals_honour_the_errors(named):
    y, scale = draw(), named.noise_params.estimate["error_scale"]
    full, seen = matrix(named.psd, (scale * SIGMA) ** 2), ~np.isnan(y)
    inverse = np.linalg.inv(full[np.ix_(seen, seen)])
    cov, kriging = (
        np.linalg.inv(DESIGN[seen].T @ inverse @ DESIGN[seen]),
        full[~seen][:, seen] @ inverse,
    )
    assert_allclose(noise_errors(named)[1:], np.sqrt(np.diag(cov))[1:], rtol=0.03)
    lever = DESIGN[~seen] - kriging @ DESIGN[seen]
    variance = np.diag(
        full[~seen][:, ~seen] - kriging @ full[seen][:, ~seen] + lever @ cov @ lever.T
    )
    assert_allclose(named.filled[~seen], kriging @ y[seen] + lever @ named.beta, atol=0.02)
    ratios = named.filled_std[~seen] / np.sqrt(variance)
    assert 0.99 < ratios.min() < ratios.max() < 1.04  # they allow for the spectrum's uncertainty
    draws = (named.sample(30) - named.filled)[:, ~seen] / np.sqrt(variance)
    for part in (SIGMA < 2, SIGMA > 4):
        assert np.nanstd(named.whitened[part]) == pytest.approx(1, abs=0.2)
        assert draws[:, part[~seen]].std() == pytest.approx(1, abs=0.15)
    assert named.warnings == ()


@pytest.mark.parametrize("kind", SIGMAS)
def test_beside_a_spline_the_scale_and_the_coefficients_are_right(kind):
    sigma = SIGMAS[kind]
    y = draw(sigma)
    fit, seen = gapfit.fit(y, DESIGN, noise=noise.Errors(sigma, name="gps")), ~np.isnan(y)
    scale = fit.noise_params.loc["gps error_scale"]
    assert abs(scale.estimate - SCALE) < 3 * scale.stderr < 0.25
    weighted = np.linalg.solve(
        matrix(power_law(1.2, 1), (SCALE * sigma) ** 2)[np.ix_(seen, seen)], DESIGN[seen]
    )
    cov = np.linalg.inv(DESIGN[seen].T @ weighted)
    assert np.all(np.abs(fit.beta - cov @ weighted.T @ y[seen]) < 0.3 * np.sqrt(np.diag(cov)))
    low, high = fit.psd_interval(0.3)
    assert low < power_law(1.2, 1)(0.3) < high  # which leaves the errors out
    assert "Error scale:" in fit.summary()


def test_equal_errors_cannot_be_told_from_white_noise():
    y = draw(np.full(N, 2.0))
    fit, plain = (gapfit.fit(y, DESIGN, noise=model) for model in (noise.Errors(2), None))
    assert fit.noise_params.low["error_scale"] == 0 < SCALE < fit.noise_params.high["error_scale"]
    assert_allclose(fit.stderr, plain.stderr, rtol=0.1)


def test_errors_that_are_all_the_noise_give_weighted_least_squares():
    y = SIGMA * np.random.default_rng(0).standard_normal(N)
    fit = gapfit.fit(1e-19 * y, DESIGN, noise=noise.Errors(SIGMA) + noise.White())
    weighted = np.linalg.lstsq(DESIGN / SIGMA[:, None], y / SIGMA)[0]
    assert np.all(np.abs(1e19 * fit.beta - weighted) < 0.2e19 * fit.stderr)
    assert fit.noise_params.low["white"] == 0 < fit.psd_interval(0.1)[1]


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_unit_does_not_matter(unit, named):
    fit = gapfit.fit(unit * draw(), DESIGN, noise=noise.PowerLaw() + noise.Errors(unit * SIGMA))
    assert_allclose(fit.beta / unit, named.beta, rtol=1e-4)
    assert_allclose(fit.stderr / unit, named.stderr, rtol=1e-4)


def test_an_outlier_is_judged_by_its_own_error():
    y, quiet, loud = draw(), int(SIGMA.argmin()), int(SIGMA.argmax())
    for grid_point in (quiet, loud):
        y[grid_point] = np.nanmedian(y[grid_point - 3 : grid_point + 4]) + 11
    fit = gapfit.fit(y, [terms.Polynomial(1), terms.Outliers()], noise=noise.Errors(SIGMA))
    assert fit.found.time.tolist() == [quiet]


def test_an_infinite_or_unknown_error_is_a_gap_and_all_is_saved(tmp_path):
    days = pd.date_range("2020-01-01", periods=N)
    y, sigma = pd.Series(draw(), days).dropna(), pd.Series(SIGMA.copy(), days)
    sigma[y.index[[5, 9]]] = np.inf, np.nan
    model = noise.Drifting(noise.Errors(sigma[::-1]) + noise.PowerLaw(1))
    fit = gapfit.fit(y, [terms.Polynomial(1)], noise=model)
    assert np.isfinite(fit.residuals).sum() == len(y) - 2 and np.isfinite(fit.filled_std).all()
    fit.save(tmp_path / "fit.h5")
    again = gapfit.load(tmp_path / "fit.h5")
    assert again.summary() == fit.summary()
    assert_array_equal(again.predict(3), fit.predict(3))
    assert fit.predict(1).stderr.iloc[0] > SCALE * np.median(SIGMA)
    assert "with the errors" in again.plot().axes[1].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda: noise.Errors(np.where(np.arange(N) == 17, -1, 1)), "row 17 is negative"),
        (lambda: noise.Errors(SIGMA[1:]), "y has 601 rows and sigma has 600"),
        (lambda: noise.Errors(np.ones((N, 2))), "one number a sample"),
        (lambda: noise.Errors(np.zeros(N)), "positive and finite"),
        (lambda: noise.Errors("wide"), "sigma must hold real numbers"),
        (lambda: noise.Errors(1) + noise.White() + noise.Errors(2), "Errors twice"),
        (lambda: noise.Errors(1) + noise.White() + noise.Spline(), "cannot be added"),
        (lambda: noise.Drifting() + noise.Errors(1), "round the whole sum"),
        (lambda: noise.Errors(1) + noise.Drifting(), "round the whole sum"),
    ],
)
def test_bad_errors_are_refused(model, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(np.sin(np.arange(N) ** 2.0), noise=model())
