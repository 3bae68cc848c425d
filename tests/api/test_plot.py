import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import gapfit


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def curves(axes):
    return {line.get_label(): line.get_data() for line in axes.lines}


def test_the_panels_show_the_fit(problem, fit):
    series, spectrum, residuals = fit.plot().axes
    assert_array_equal(curves(series)["data"][1], problem.y)
    assert_allclose(curves(series)["model"][1], problem.design @ fit.beta)
    assert_array_equal(curves(series)["filled"][1], np.where(problem.observed, np.nan, fit.filled))
    f, psd = curves(spectrum)["noise model"]
    assert_allclose(psd, fit.psd(f))
    f, power = curves(spectrum)["residuals, gaps filled by a draw"]
    assert np.mean((power / problem.psd(f))[f > 0.2]) == pytest.approx(1, abs=0.15)
    assert len(spectrum.collections) == (fit.method in ("reml", "ols"))  # the band
    assert_array_equal(residuals.lines[0].get_ydata(), fit.whitened)


def test_a_long_record_is_thinned_but_keeps_its_extremes():
    y = np.random.default_rng(0).standard_normal(100_003)
    y[[12_345, -1]] = 9, -8
    y[50_000:53_000] = np.nan
    series = gapfit.fit(y, method="karma", order=1).plot().axes[0]
    time, shown = curves(series)["data"]
    assert shown.size < 5000
    assert (time[np.nanargmax(shown)], time[np.nanargmin(shown)]) == (12_345, 100_002)
    assert np.isnan(shown[(time > 50_100) & (time < 52_900)]).all()


def test_regressors_unknown_in_the_gaps_do_not_spoil_the_spectrum(problem):
    design = np.where(problem.observed[:, None], problem.design, np.nan)
    spectrum = gapfit.fit(problem.y, design, method="karma").plot().axes[1]
    assert np.isfinite(curves(spectrum)["residuals, gaps filled by a draw"]).all()


def test_a_name_with_dollars_stays_text(problem):
    name = r"$\nosuch{$ cost in $"
    dates = pd.date_range("2020-01-01", periods=60, freq="MS")
    figure = gapfit.fit(pd.Series(problem.complete[:60], dates, name=name + "$")).plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)  # as mathematics, the name would raise
    assert figure.axes[0].get_ylabel() == name + "$"
