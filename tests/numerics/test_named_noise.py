"""Named noise models and the likelihood, against dense algebra on a circle of 64 N."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.optimize import minimize
from scipy.stats import chi2

import gapfit
from gapfit import noise
from gapfit.covariance.circulant import determinant
from gapfit.noise.text import from_text

from .algebra import noise_errors

STATION = noise.White() + noise.PowerLaw()
SEARCH = {"gtol": 0.02, "eps": 1e-3}


def station(white, index, amplitude):
    return lambda f: 2 * white**2 + 2 * amplitude**2 * (2 * np.sin(np.pi * f)) ** -index


def resonance(ar1, ar2, driving):
    def psd(f):
        z = np.exp(2j * np.pi * f)
        return 2 * driving**2 / np.abs(1 - ar1 * z - ar2 * z**2) ** 2

    return psd


def knee(f, level, corner):
    return level * (1 + corner / f)


def draw(psd, n=600, seed=0, lost=0.1):
    y, t = gapfit.simulate(psd, n, seed=seed, oversample=64), np.arange(n)
    y[np.random.default_rng(seed + 1000).random(n) < lost] = np.nan
    y[n // 3 : n // 3 + n // 20] = np.nan
    return y, np.column_stack([np.ones(n), t / n, np.cos(t / 5)])


def covariance(psd, observed):
    f = np.fft.rfftfreq(64 * len(observed))
    f[0] = f[1]
    return toeplitz(np.fft.irfft(psd(f) / 2)[: len(observed)])[np.ix_(observed, observed)]


def dense(psd, y, design):
    """The restricted log likelihood, the errors of the coefficients, and χ²."""
    observed = ~np.isnan(y)
    factor, x, y = cho_factor(covariance(psd, observed)), design[observed], y[observed]
    gram = x.T @ cho_solve(factor, x)
    r = y - x @ np.linalg.solve(gram, x.T @ cho_solve(factor, y))
    squares, logs = r @ cho_solve(factor, r), 2 * np.log(np.diag(factor[0])).sum()
    logs += np.linalg.slogdet(gram)[1] - np.linalg.slogdet(x.T @ x)[1]
    log = -((len(y) - len(gram)) * np.log(2 * np.pi) + logs + squares) / 2
    return log, np.sqrt(np.diag(np.linalg.inv(gram))), squares


@pytest.mark.parametrize(
    ("model", "family", "truth"),
    [
        (STATION, station, (1, 1.2, 0.6)),
        (noise.Autoregression(2), resonance, (1.2, -0.95, 1)),
        (noise.Function(knee, level=50, corner=1), lambda *p: lambda f: knee(f, *p), (2, 0.1)),
    ],
)
def test_the_fit_is_that_of_the_dense_restricted_likelihood(model, family, truth):
    y, design = draw(family(*truth))
    fit = gapfit.fit(y, design, noise=model)
    values, errors = fit.noise_params[["estimate", "stderr"]].to_numpy().T
    log, stderr, squares = dense(family(*values), y, design)
    assert fit.log_likelihood == pytest.approx(log, abs=0.01)
    assert fit.chi2(fit.residuals) == pytest.approx(squares, abs=0.01)
    assert_allclose(noise_errors(fit)[1:], stderr[1:], rtol=0.02)
    assert fit.aic == pytest.approx(2 * len(truth) - 2 * log, abs=0.02)
    assert fit.bic - fit.aic == pytest.approx(len(truth) * (np.log(np.isfinite(y).sum() - 3) - 2))

    def cost(steps):
        return -dense(family(*(values + steps * errors)), y, design)[0]

    best = minimize(cost, np.zeros(len(truth)), options=SEARCH)
    assert np.abs(best.x).max() < 0.25
    # At the ends of an interval, the best that the others can do is 1.96 errors worse.
    for end in fit.noise_params.iloc[-1][["low", "high"]]:
        held = (end - values[-1]) / errors[-1]
        there = minimize(
            lambda rest, held=held: cost(np.append(rest, held)), best.x[:-1], options=SEARCH
        )
        assert np.sqrt(2 * (there.fun - best.fun)) == pytest.approx(1.96, abs=0.3)


def test_white_noise_gets_the_intervals_of_the_textbook():
    y = np.random.default_rng(0).normal(size=60)
    fit = gapfit.fit(y, np.ones(60), noise=noise.White())
    row, rms = fit.noise_params.loc["white"], y.std(ddof=1)
    assert row.estimate == pytest.approx(rms, rel=0.02)
    assert_allclose(
        [row.low, row.high], rms * np.sqrt(59 / chi2.ppf([0.975, 0.025], 59)), rtol=0.03
    )
    assert 40 < fit.dof[0] <= 59


def test_a_trend_in_a_random_walk_has_its_whole_error():
    y, design = draw(station(0.3, 2, 1))
    fit = gapfit.fit(y, design, noise=noise.White() + noise.PowerLaw(2))
    assert fit.stderr[1] == pytest.approx(dense(fit.psd, y, design)[1][1], rel=0.05)
    assert fit.undetermined == ("x0",)


def test_a_walk_that_is_not_there_reaches_zero_and_still_widens_a_trend():
    model = from_text("white+flicker+randomwalk")
    fits = [gapfit.fit(*draw(station(1, 1, 1), seed=seed), noise=model) for seed in range(8)]
    walks = pd.DataFrame([fit.noise_params.loc["randomwalk amplitude"] for fit in fits])
    assert (walks.low == 0).sum() >= 7 and (walks.estimate == 0).any() and (walks.high > 0).all()
    assert np.median([fit.dof[1] for fit in fits]) < 10


def test_a_power_law_of_free_index_is_not_found_in_white_noise():
    fits = [gapfit.fit(*draw(station(1, 0, 0), seed=seed), noise=STATION) for seed in range(20)]
    assert sum(fit.noise_params.loc["amplitude", "low"] == 0 for fit in fits) >= 18


@pytest.mark.parametrize(("scale", "fs"), [(1e-21, 4096.0), (1e30, 1e-8)])
def test_units_change_nothing(scale, fs):
    y, design = draw(station(1, 1.2, 0.6))
    plain = gapfit.fit(y, design, noise=STATION)
    scaled = gapfit.fit(y * scale, design, fs=fs, noise=STATION)
    assert_allclose(
        scaled.noise_params.div([scale, 1, scale], axis=0), plain.noise_params, rtol=0.01
    )
    shift = (np.isfinite(y).sum() - 3) * np.log(scale)
    assert scaled.log_likelihood + shift == pytest.approx(plain.log_likelihood, abs=0.01)


def test_an_index_at_its_limit_is_named():
    fit = gapfit.fit(*draw(station(1, 4, 0.1)), noise=STATION)
    assert any("at its limit of 3" in warning for warning in fit.warnings)


def test_a_dozen_samples_give_wide_intervals():
    rows = gapfit.fit(np.random.default_rng(0).normal(size=12), noise=STATION).noise_params
    assert np.isfinite(rows).all(axis=None) and rows.loc["amplitude", "low"] == 0


def test_dates_add_the_amplitude_of_geodesy():
    y, design = draw(station(1, 1.2, 0.6))
    fit = gapfit.fit(pd.Series(y, pd.date_range("2020", periods=600)), design, noise=STATION)
    _, index, amplitude, geodetic = fit.noise_params.estimate
    assert geodetic == pytest.approx(amplitude * 365.25 ** (index / 4))


@pytest.mark.parametrize("options", [{}, {"method": "karma"}, {"method": "ols", "psd": np.exp}])
@pytest.mark.parametrize("lost", [0.1, 0.7])
def test_any_fit_has_a_likelihood(options, lost):
    y, design = draw(station(1, 1, 1), 800, lost=lost)
    fit = gapfit.fit(y, design, **options)
    assert fit.log_likelihood == pytest.approx(dense(fit.psd, y, design)[0], abs=0.1)
    assert fit.log_likelihood_error == 0 and fit.noise_params.empty
    assert 0 <= fit.aic / 2 + fit.log_likelihood < 15


def test_the_determinant_of_a_long_record_is_within_its_stated_error(monkeypatch):
    observed = ~np.isnan(draw(np.exp, 9000)[0])
    eigenvalues = station(1, 1.5, 0.5)(np.maximum(np.fft.rfftfreq(18_000), 1 / 18_000)) / 2
    exact = determinant.log_determinant(eigenvalues, observed)
    monkeypatch.setattr(determinant, "MOST_ROWS", 100)
    rough = determinant.log_determinant(eigenvalues, observed)
    assert exact.error == 0 and abs(rough.log - exact.log) < rough.error < 1


def test_a_saved_fit_keeps_the_model_but_no_code(tmp_path):
    model = noise.White() + noise.Function(lambda f, level: level / f, level=1, name="red")
    fit = gapfit.fit(*draw(station(1, 1, 1)), noise=model)
    fit.save(tmp_path / "fit.h5")
    loaded, f = gapfit.load(tmp_path / "fit.h5"), np.geomspace(1e-5, 0.5, 30)
    assert loaded.summary() == fit.summary() and "red level" in fit.summary()
    white, level = loaded.noise_params.estimate
    assert_allclose(loaded.psd(f), 2 * white**2 + level / f, rtol=1e-9)
    assert_array_equal(loaded.psd_interval(f), fit.psd_interval(f))
    assert_array_equal(loaded.predict(5, np.ones((5, 3))), fit.predict(5, np.ones((5, 3))))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: noise.PowerLaw(1) + noise.PowerLaw(2), "both have a parameter 'amplitude'"),
        (lambda: noise.White() + noise.Spline(), "cannot be added"),
        (lambda: noise.Spline() + noise.White(), "cannot be added"),
        (lambda: noise.PowerLaw(np.nan), "index must be"),
        (lambda: noise.Autoregression(1.5), "order must be"),
        (lambda: noise.Function(knee), "starting value"),
        (lambda: noise.Function(knee, level=0, corner=1), "level must start positive"),
        (lambda: noise.Function(lambda f, a: a - 4 * f, a=1), "must be positive"),
        (lambda: noise.Function(lambda f, a: a * (f < 0.1), a=1), "zero at some frequency"),
        (lambda: from_text("white+pink"), "'pink' is no noise model"),
        (lambda: from_text("white+white"), "white twice"),
    ],
)
def test_a_bad_model_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(*draw(np.exp, 100), noise=make())


def test_chi2_refuses_what_is_not_a_series_on_the_grid():
    fit = gapfit.fit(*draw(np.exp, 100), noise=noise.White())
    with pytest.raises(ValueError, match="100 points"):
        fit.chi2(np.zeros(99))
    with pytest.raises(ValueError, match="finite where y is observed"):
        fit.chi2(np.full(100, np.nan))
