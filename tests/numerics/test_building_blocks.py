"""Each fast primitive beside its slow twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz, solve_triangular, toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter, lombscargle

from gapfit.covariance.circulant import missing
from gapfit.covariance.circulant.banded import BandedFactor
from gapfit.covariance.circulant.preconditioner import Preconditioner
from gapfit.covariance.given import tabulate
from gapfit.covariance.kalman import kalman_filter, whiten
from gapfit.covariance.numerics.fourier import frequencies, irfft, plan, rfft
from gapfit.covariance.numerics.levinson import predict, step_down, step_up
from gapfit.covariance.spectral.bins import Bins
from gapfit.covariance.spectral.embedding import Embedding
from gapfit.covariance.spectral.leakage import Leakage
from gapfit.covariance.spectral.simulation import simulate
from gapfit.covariance.spectral.spectrum import Predictor
from gapfit.covariance.values import NoiseValues
from gapfit.covariance.whitening import predictor_for
from gapfit.noise.autoregression import AutoregressiveSpectrum, burg
from gapfit.noise.local_linear import LocalLinearSmoother
from gapfit.noise.periodogram import Periodograms, periodogram


def lags_of(psd, count, size=1 << 16):
    f = frequencies(size, 1.0)
    f[0] = f[1]
    return np.fft.irfft(psd(f) / 2)[:count]


@pytest.mark.parametrize("n", [64, 101])
def test_transforms_match_numpy(n):
    x = np.random.default_rng(0).standard_normal(n)
    assert_allclose(rfft(x, n + 30), np.fft.rfft(x, n + 30), atol=1e-12)
    assert_allclose(irfft(rfft(x), n), x, atol=1e-12)


@pytest.mark.parametrize("n", [1000, 120_000, 131_250])
def test_single_precision_plans_match_numpy(n):
    x, fft = np.random.default_rng(0).standard_normal(n), plan(n, single=True)
    fft.signal[:] = x
    fft.forward()
    assert_allclose(fft.transform, np.fft.rfft(x), atol=1e-5 * np.sqrt(n))
    fft.backward()
    assert_allclose(fft.signal / n, x, atol=1e-5)


def test_a_psd_is_one_sided_and_integrates_to_the_variance():
    x = simulate(lambda f: 3 * f, 100_000, fs=4.0, seed=1)
    assert x.var() == pytest.approx(6, rel=0.02)
    assert periodogram(x, 4.0).sum() * 4.0 / len(x) == pytest.approx(x.var(), rel=1e-3)


@pytest.mark.parametrize("order", [1, 2, 40, 1025, 2500])
def test_prediction_solves_the_yule_walker_equations(order, spectra):
    lags = lags_of(spectra["flicker"], order + 1)
    predictor, variances = predict(lags)
    assert_allclose(-predictor[1:], solve_toeplitz(lags[:-1], lags[1:]), atol=1e-10)
    assert variances[-1] == pytest.approx(predictor @ lags)
    assert_allclose(step_up(step_down(predictor)), predictor, atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_the_banded_factor_solves_its_matrix(seed):
    rng = np.random.default_rng(seed)
    taps = rng.standard_normal(rng.integers(2, 30))
    kernel = np.correlate(taps, taps, "full")[len(taps) - 1 :]
    positions = np.flatnonzero(rng.random(200) < rng.uniform(0.05, 0.9))
    matrix = toeplitz(np.append(kernel, np.zeros(200)))[np.ix_(positions, positions)]
    right = rng.standard_normal(len(positions))
    found = BandedFactor(kernel, positions, single=False).solve(right)
    assert_allclose(matrix @ found, right, atol=1e-7)


def random_window(rng, n):
    """Alternating runs whose lengths range from one sample to hundreds."""
    lengths = np.exp(rng.uniform(0, rng.uniform(1, 6), n)).astype(int)
    observed = np.repeat(np.arange(n) % 2 == rng.integers(2), lengths)[:n]
    observed[rng.integers(n)] = True
    return observed


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(4))
def test_a_fill_is_the_conditional_mean_within_its_tolerance(seed, tolerance, psd):
    rng = np.random.default_rng(seed)
    observed, embedding = random_window(rng, 500), Embedding.build(psd, 800, 1.0)
    precision = toeplitz(np.fft.irfft(1 / embedding.eigenvalues))
    solver = missing.MissingSolver(observed, embedding)
    exact = np.append(simulate(psd, 500, seed=seed) * observed, np.zeros(300))
    transform, gaps = rfft(exact), solver.missing
    exact[gaps] = -np.linalg.solve(precision[np.ix_(gaps, gaps)], precision[gaps] @ exact)
    solver.fill(transform, tolerance)
    error = irfft(transform, 800) - exact
    assert solver.converged
    # The stop rule estimates the error's energy, so it is met only to within a small factor.
    assert error @ precision @ error < (5 * tolerance) ** 2 * (exact @ precision @ exact)


def test_a_solver_that_runs_out_of_iterations_says_so(window, monkeypatch):
    # With no preconditioning, so steep a spectrum takes far too many.
    monkeypatch.setattr(Preconditioner, "__call__", lambda _, residual: residual.copy())
    steep = Embedding.build(lambda f: 1 + (f / 0.005) ** 6, 1000, 1.0)
    solver = missing.MissingSolver(window("heavy", 500), steep)
    solver.fill(rfft(np.ones(500), 1000), 1e-8)
    assert not solver.converged


@pytest.mark.parametrize("seed", range(8))
def test_kalman_whitening_is_the_inverse_cholesky_factor(seed):
    rng = np.random.default_rng(seed)
    predictor = step_up(rng.uniform(-0.5, 0.5, rng.integers(0, 9)))
    observed, series = random_window(rng, 150), rng.standard_normal((2, 150))
    lags = lags_of(AutoregressiveSpectrum(-predictor[1:], 1.7, 1.0), 150, size=1 << 20)
    root = np.linalg.cholesky(toeplitz(lags)[np.ix_(observed, observed)])
    found, log_determinant = kalman_filter(series * observed, observed, Predictor(predictor, 1.7))
    assert log_determinant == pytest.approx(2 * np.log(np.diag(root)).sum(), abs=1e-5)
    assert_allclose(
        found[:, observed].T, solve_triangular(root, series[:, observed].T, lower=True), atol=1e-6
    )


def test_whitening_under_any_spectrum_is_close_to_exact(psd, window):
    observed, x = window("mixed", 1000), simulate(psd, 1000, seed=2)
    root = np.linalg.cholesky(toeplitz(lags_of(psd, 1000, 2000))[np.ix_(observed, observed)])
    found = whiten(
        np.where(observed, x, np.nan),
        predictor_for(NoiseValues(tabulate(psd, 1000, 1.0)), observed, 1.0),
    )
    assert np.isnan(found[~observed]).all()
    assert np.std(found[observed] - solve_triangular(root, x[observed], lower=True)) < 0.05


def test_burg_finds_the_order_and_the_coefficients_across_gaps(window):
    observed = window("short", 40_000)
    x = lfilter([2.0], [1, -1.2, 0.6], np.random.default_rng(0).standard_normal(40_000))
    model = burg(x * observed, observed, 1.0)
    assert 2 <= len(model.coefficients) <= 12  # AIC may overshoot, but not far
    assert_allclose(model.coefficients[:2], [1.2, -0.6], atol=0.02)
    assert model.variance == pytest.approx(4, rel=0.04)


@pytest.mark.parametrize("n", [200, 201])
def test_lomb_scargle_matches_scipy(n, window):
    observed, x = window("short", n), np.random.default_rng(0).standard_normal(n)
    f = frequencies(n, 2.0)[1 : (n + 1) // 2]
    expected = lombscargle(np.flatnonzero(observed) / 2.0, x[observed], 2 * np.pi * f)
    found = Periodograms(observed, np.arange(1, len(f) + 1), 2.0).lomb_scargle(x)
    assert_allclose(found, expected)


@pytest.mark.parametrize("n", [3, 200, 1657])
def test_a_periodogram_at_some_bins_is_the_whole_one_beside_a_strong_wave(n):
    x = np.random.default_rng(0).standard_normal(n) + 1e7 * np.cos(2 * np.pi * np.arange(n) / n)
    found = Periodograms(np.ones(n, bool), np.arange(n // 2 + 1), 2.0).plain(x)
    assert_allclose(found, periodogram(x, 2.0), rtol=1e-5)


def test_the_smoother_maximises_the_local_likelihood():
    index = np.arange(513.0)
    power = np.random.default_rng(0).exponential(size=513) * (1 + index) ** -2
    smoother = LocalLinearSmoother(1024, 1024, 1024.0, grid_size=10, bandwidth=0.3)
    spectrum = smoother(smoother.bins.mean(power))
    for centre in spectrum.frequencies[1:]:
        x = (index[1:-1] - centre) / max(0.3 * centre, 6)
        weights = np.maximum(1 - x**2, 0)

        def loss(line, x=x, weights=weights):
            level = line[0] + line[1] * np.clip(x, -1, 1)
            return weights @ (level + power[1:-1] * np.exp(-level))

        best = minimize(loss, [-2 * np.log(1 + centre), 0.0]).x[0]
        assert np.log(spectrum(centre)) == pytest.approx(best, abs=0.02)  # bins blur a little


def test_the_leakage_pattern_is_the_information_of_white_noise(window):
    observed, bins = window("short", 128), Bins(np.array([1, 2, 5, 13, 30, 64]))
    observed[[0, -1]] = True
    power, k = np.abs(np.fft.fft(observed - observed.mean())) ** 2, np.arange(64)
    pairs = power[np.subtract.outer(k, k)] + power[np.add.outer(k, k)]
    assert_allclose(Leakage(observed, 128)._pair_sums(bins), bins.sum(bins.sum(pairs).T))
