"""Series of xarray and astropy, and what is said of labels and times that do not match."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy import units
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

import gapfit
from gapfit import terms

N = 300
X, NOISE = np.random.default_rng(0).standard_normal((2, N))
DATES = pd.date_range("2020-01-01", periods=N)
Y = 2 * np.arange(N) / 365.25 + 0.01 * NOISE
Y[7] = np.nan
TIME = Time(DATES.to_numpy(), scale="tdb")
MASKED = Masked(np.nan_to_num(Y) * units.mm, np.isnan(Y))
CF = {"units": "days since 2020-01-01"}


def fit(y, design):
    return gapfit.fit(y, design, method="karma", order=1)


def array(coords, dims="time"):
    return xr.DataArray(Y, coords, dims, "east", {"units": "mm"})


SERIES = {
    "xarray": lambda: array({"time": DATES}).dropna("time"),
    "xarray at a point": lambda: array({"time": DATES}).expand_dims(lat=[48.0]),
    "xarray along obs": lambda: array({"time": ("obs", DATES)}, "obs"),
    "xarray undecoded": lambda: array({"time": ("time", np.arange(N), CF)}),
    "astropy": lambda: TimeSeries(time=TIME, data={"east": Y * units.mm}),
    "astropy masked": lambda: TimeSeries(time=TIME, data={"east": MASKED}),
    "astropy binned": lambda: BinnedTimeSeries(
        time_bin_start=TIME - 12 * units.h, time_bin_size=units.d * 1, data={"east": Y * units.mm}
    ),
}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_brings_its_times_and_unit(name):
    held = SERIES[name]()
    for y in [held, held["east"]] if "astropy" in name else [held]:
        result = fit(y, [terms.Polynomial(1)])
        assert_array_equal(result.time, DATES)
        assert_array_equal(result.record.y, Y)
        assert (result.units, result.record.name) == (("mm", "mm/year"), "east")
        assert result.beta[1] == pytest.approx(2, abs=0.01)


def test_xarray_s_calendar_and_regressors():
    days = xr.date_range("2001-01-01", periods=N, calendar="360_day", use_cftime=True)
    heat = xr.DataArray(X, {"time": days}, name="heat", attrs={"units": "K"})
    y = array({"time": days}).copy(data=Y + 3 * X)[10:]
    result = fit(y, [terms.Polynomial(1), heat])
    assert_allclose(result.beta[1:], [2 * 360 / 365.25, 3], atol=0.01)
    assert result.units[2] == "mm/K"


def test_terms_take_astropy_s_times_and_quantities():
    y = pd.Series(Y, DATES)
    theirs = [terms.Step(TIME[100]), terms.Sinusoid(period=48 * units.week)]
    theirs.append(terms.Sinusoid(frequency=0.1 / units.d))
    ours = [terms.Step(DATES[100]), terms.Sinusoid(period="336d"), terms.Sinusoid(period="10d")]
    assert_allclose(fit(y, theirs).beta, fit(y, ours).beta, rtol=1e-8)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: [terms.Columns(x)]])
def test_labels_that_differ_are_refused(wrap):
    x = pd.Series(X, name="x")
    y = 2 * x + 0.01 * NOISE
    with pytest.raises(ValueError, match=r"labels .* differ \(they start at 1 and 0\).*to_numpy"):
        fit(y[1:], wrap(x[:-1]))
    lagged = y.shift().iloc[1:]
    assert fit(lagged, wrap(x[:-1].to_numpy())).beta[0] == pytest.approx(2, abs=0.01)

    for same in (y[::-1], y[1:], y.set_axis(DATES)):
        result = fit(same, wrap(x))
        assert result.beta[0] == pytest.approx(2, abs=0.01)
        assert not any("labels" in warning for warning in result.warnings)


def test_rows_without_a_time_are_warned_of():
    y = pd.Series(Y, DATES.where(~np.isin(np.arange(N), [7, 20, 21])))
    with pytest.warns(UserWarning, match="2 of the values of y have no time.* position 20"):
        result = fit(y, [terms.Polynomial(1), terms.Outliers()])
    assert "have no time" in " ".join(result.warnings)


def test_infinite_samples_are_counted():
    with pytest.raises(ValueError, match=r"infinite at sample 3 \(2 in all\)"):
        fit(np.where(np.isin(np.arange(N), [3, 9]), np.inf, X), None)
