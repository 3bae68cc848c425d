"""Records at the edge of what can be fitted give a finite answer or a clear refusal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gapfit


def assert_whole(fit):
    """Everything that a user can ask for is there, and free of NaN."""
    f = np.linspace(0, fit.fs / 2, 20)
    for values in (fit.beta, fit.conf_int(), fit.filled, fit.filled_std, fit.sample(2), fit.psd(f)):
        assert np.isfinite(values).all()
    assert_array_equal(np.isfinite(fit.whitened), np.isfinite(fit.residuals))
    assert "nan" not in fit.summary().lower()


@pytest.mark.parametrize("n", [50, 51, 127])
def test_a_short_record(problem, method, n):
    short = problem.draw(n)
    fit = short.fit(method)
    assert_whole(fit)
    low, high = fit.conf_int(0.999).T
    assert np.all((low < short.beta) & (short.beta < high))


def test_fifty_samples_are_too_few_to_know_a_spectrum(problem, method):
    said = any("too little data" in text for text in problem.draw(50).fit(method).warnings)
    assert said == (method != "gls")


def test_no_gaps(problem, method):
    fit = gapfit.fit(problem.complete, problem.design, **problem.options(method))
    assert_whole(fit)
    assert np.all(np.abs(fit.beta - problem.beta) < 4 * fit.stderr)
    assert_array_equal(fit.filled, problem.complete)
    assert_array_equal(fit.sample(1)[0], problem.complete)
    assert not fit.filled_std.any()


def test_no_regressors(problem, method):
    fit = gapfit.fit(problem.y - problem.design @ problem.beta, **problem.options(method))
    assert_whole(fit)
    assert fit.converged
    assert (fit.beta.shape, fit.cov.shape, fit.conf_int().shape) == ((0,), (0, 0), (0, 2))
    assert fit.params.empty
    f = np.linspace(0.05, 2.0, 200)
    assert np.mean(fit.psd(f) / problem.psd(f)) == pytest.approx(1, abs=0.1)


def test_regressors_may_be_nan_where_y_is_missing(problem, fit, method):
    design = np.where(problem.observed[:, None], problem.design, np.nan)
    holed = gapfit.fit(problem.y, design, **problem.options(method))
    assert np.all(np.abs(holed.beta - fit.beta) < 0.2 * fit.stderr)
    with pytest.warns(RuntimeWarning, match="stay NaN"):
        assert_array_equal(holed.filled, problem.y)
    assert "nan" not in holed.summary().lower().split()


@pytest.mark.parametrize("estimating", ["ols", "karma", "mecm", "reml"])
def test_a_record_without_noise_is_refused(problem, estimating):
    constant = np.where(problem.observed, 3.7, np.nan)
    for design in (None, np.ones((constant.size, 1)), problem.design):
        with pytest.raises(ValueError, match="constant"):
            gapfit.fit(constant, design, method=estimating)
    with pytest.raises(ValueError, match=r"perfect|exact"):
        gapfit.fit(problem.design @ problem.beta + 0 * constant, problem.design, method=estimating)


SPOILERS = {
    "length|rows": lambda y, design: (y[:-1], design),
    "infinite": lambda y, design: (np.where(np.arange(y.size) == 7, np.inf, y), design),
    "observed": lambda y, design: (np.where(np.arange(y.size) < 3, y, np.nan), design),
    "apart|dependent": lambda y, design: (y, design[:, [0, 1, 0]] * [1, 1, 1e10]),
    "apart|dependent|zero": lambda y, design: (y, np.column_stack([design, np.isnan(y)])),
    "design|regressor": lambda y, design: (y, np.where(design > 0.99, np.nan, design)),
    "one-dimensional": lambda y, design: (design, design),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_bad_input_is_refused_with_its_cause(problem, method, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(*SPOILERS[cause](problem.y, problem.design), **problem.options(method))
