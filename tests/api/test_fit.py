"""What every method promises, seen through `gapfit.fit`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gapfit


def test_coefficients_and_errors_agree_with_the_truth(problem, fit, method):
    covariance = gapfit.ols_covariance if method == "ols" else gapfit.crlb
    expected = covariance(problem.design, problem.observed, problem.psd, fs=problem.fs)
    assert fit.converged
    assert fit.method == method
    assert np.all(np.abs(fit.beta - problem.beta) < 4 * fit.stderr)
    # A spectrum from 2,600 samples is known to about 15% at one frequency: 3 sigma on its root.
    assert_allclose(fit.stderr, np.sqrt(np.diag(expected)), rtol=0.01 if method == "gls" else 0.22)
    assert_allclose(fit.stderr**2, np.diag(fit.cov))


def test_intervals_are_centred_and_no_narrower_than_normal_ones(fit):
    low, high = fit.conf_int(0.95).T
    assert_allclose((low + high) / 2, fit.beta)
    assert np.all((high - low) / 2 >= 1.9599 * fit.stderr)
    assert np.all(np.diff(fit.conf_int(0.5)).ravel() < high - low)
    with pytest.raises(ValueError, match="level"):
        fit.conf_int(95)


def test_residuals_are_nan_in_the_gaps_and_whiten_to_unit_variance(problem, fit):
    assert_allclose(fit.residuals, problem.y - problem.design @ fit.beta)
    assert_array_equal(np.isnan(fit.whitened), ~problem.observed)
    assert np.nanvar(fit.whitened) == pytest.approx(1, abs=0.1)  # 3.6 standard errors
    assert fit.warnings == ()


def test_the_fill_keeps_the_data_and_its_error_matches_the_withheld_samples(problem, fit):
    seen = problem.observed
    assert_array_equal(fit.filled[seen], problem.complete[seen])
    assert_array_equal(fit.filled_std[seen], 0)
    misses = (fit.filled - problem.complete)[~seen] / fit.filled_std[~seen]
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(1, abs=0.15)  # 340 samples: 4 sigma


def test_draws_scatter_about_the_fill_as_its_error_says(problem, fit):
    draws, seen = fit.sample(40, seed=3), problem.observed
    assert draws.shape == (40, seen.size)
    assert np.all(draws[:, seen] == problem.complete[seen])
    spread = (draws - fit.filled)[:, ~seen] / fit.filled_std[~seen]
    assert np.sqrt(np.mean(spread**2)) == pytest.approx(1, abs=0.05)
    assert_array_equal(fit.sample(2, seed=3), fit.sample(2, seed=3))
    assert not np.array_equal(fit.sample(1, seed=3), fit.sample(1, seed=4))


def test_the_psd_is_one_sided_and_per_unit_of_fs(problem, fit):
    f = np.linspace(0.05, 2.0, 200)
    assert np.mean(fit.psd(f) / problem.psd(f)) == pytest.approx(1, abs=0.1)
    assert_allclose(fit.asd(f) ** 2, fit.psd(f))


def test_the_psd_takes_any_frequencies_in_any_shape(fit):
    assert isinstance(fit.psd(0.5), float)
    assert isinstance(fit.asd(1), float)
    assert fit.psd([[0.1, 0.2, 0.3]] * 2).shape == (2, 3)
    assert fit.psd([]).shape == (0,)
    assert fit.psd(-0.5) == fit.psd(0.5)
    extremes = fit.psd([0, 1e-12, 2.0])
    assert np.all(np.isfinite(extremes) & (extremes > 0))
    with pytest.warns(RuntimeWarning, match="alias"):
        assert fit.psd(3.5) == fit.psd(0.5)
    with pytest.raises(ValueError, match="finite"):
        fit.psd(np.nan)


def test_only_the_default_method_has_a_band_for_the_psd(problem):
    default = gapfit.fit(problem.y, problem.design, fs=problem.fs)
    assert default.method == "reml"
    assert default.lines.size == 0
    low, high = default.psd_interval(0.3)
    inner_low, inner_high = default.psd_interval(0.3, 0.5)
    assert low < inner_low < default.psd(0.3) < inner_high < high
    with pytest.raises(ValueError, match="reml"):
        problem.fit("karma").psd_interval(0.3)


def test_the_same_seed_gives_the_same_fit_on_any_number_of_threads(problem, fit, method):
    assert_array_equal(problem.fit(method).beta, fit.beta)
    assert_allclose(problem.fit(method, threads=2).beta, fit.beta, rtol=1e-9)


def test_units_do_not_matter(problem, fit, method):
    unit, columns, rate = 1e-20, np.array([1e-5, 1e5]), 1e-6
    options = problem.options(method) | {"fs": problem.fs * rate}
    if method == "gls":
        options["psd"] = lambda f: problem.psd(f / rate) * unit**2 / rate
    scaled = gapfit.fit(problem.y * unit, problem.design * columns, **options)
    assert np.all(np.abs(scaled.beta * columns / unit - fit.beta) < 0.01 * fit.stderr)
    assert_allclose(scaled.stderr * columns / unit, fit.stderr, rtol=0.01)
    assert_allclose(scaled.filled / unit, fit.filled, atol=0.01)
    assert scaled.warnings == ()


def test_a_fit_shares_no_memory_with_its_inputs_or_outputs(problem, fit, method):
    y, design = problem.y, problem.design.copy()
    own = gapfit.fit(y, design, **problem.options(method))
    assert_array_equal(y, problem.y)
    assert_array_equal(design, problem.design)
    y[:], design[:] = 0, 0
    for name in ("beta", "cov", "stderr", "dof", "residuals", "whitened", "filled", "filled_std"):
        getattr(own, name)[...] = 0
        assert_array_equal(getattr(own, name), getattr(fit, name))


def test_pandas_input_gives_named_results_and_absent_rows_become_gaps(problem):
    dates = pd.date_range("2020-01-01", periods=problem.y.size, freq="250ms")
    y = pd.Series(problem.y, dates, name="force").dropna()
    design = pd.DataFrame(problem.design, dates, ["slow", "fast"])
    named = gapfit.fit(y, design, method="karma")
    plain = gapfit.fit(problem.y[1:-1], problem.design[1:-1], fs=4.0, method="karma")
    assert named.fs == pytest.approx(4.0)
    assert named.names == ("slow", "fast")
    assert_array_equal(named.time, dates[1:-1])
    expected = [plain.beta[1], plain.stderr[1], *plain.conf_int()[1]]
    assert_allclose(named.params.loc["fast", ["estimate", "stderr", "low", "high"]], expected)


@pytest.mark.parametrize("iterative", ["mecm", "reml"])
def test_a_fit_that_stops_early_says_so_everywhere(problem, iterative):
    with pytest.warns(RuntimeWarning, match="did not converge") as caught:
        early = problem.fit(iterative, max_iterations=1)
    assert caught[0].filename.endswith("conftest.py")  # the caller's line, not ours
    assert not early.converged
    assert any("converge" in warning for warning in early.warnings)
    assert "NO" in early.summary()
    assert "NOT converged" in repr(early)


@pytest.mark.parametrize("iterative", ["mecm", "reml"])
def test_an_earlier_fit_can_be_the_start(problem, iterative):
    cold = problem.fit(iterative)
    warm = problem.fit(iterative, start=problem.fit("karma"))
    assert np.all(np.abs(warm.beta - cold.beta) < 0.1 * cold.stderr)


def test_the_solver_of_the_paper_gives_the_same_fit(problem):
    ours, papers = problem.fit("mecm"), problem.fit("mecm", solver="tapered")
    assert np.all(np.abs(papers.beta - ours.beta) < 0.05 * ours.stderr)
    assert_allclose(papers.stderr, ours.stderr, rtol=0.01)


def test_a_start_that_does_not_match_is_refused(problem):
    start = problem.fit("karma")
    with pytest.raises(ValueError, match="2 coefficients"):
        gapfit.fit(problem.y, problem.design[:, :1], fs=problem.fs, start=start)
    with pytest.raises(ValueError, match="fs=4"):
        gapfit.fit(problem.y, problem.design, fs=1.0, start=start)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "kalman"}, "karma"),
        ({"method": "gls"}, "psd"),
        ({"method": "gls", "psd": lambda f: f - 1}, "positive"),
        ({"method": "reml", "order": 3}, "order"),
        ({"method": "karma", "order": -1}, "order"),
        ({"solver": "dense"}, "solver"),
        ({"draws": 0}, "draws"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"start": [1.0, 2.0]}, "start"),
        ({"fs": 0}, "fs"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_option_is_refused_by_name(problem, options, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(problem.y, problem.design, **{"fs": problem.fs} | options)
