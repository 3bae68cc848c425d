"""Regressors with times of their own: whole days, local clocks and lags."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gapfit
from gapfit import terms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 300
DAYS = pd.date_range("2022-06-01", periods=N)
RNG = np.random.default_rng(0)
X, NOISE = RNG.standard_normal(N), 0.01 * RNG.standard_normal(N)
Y = 2 * X + NOISE


def slope(y, x, **options):
    return gapfit.fit(y, [terms.Columns(x, **options)], method="karma", order=1).beta[0]


def reread(series, tmp_path):
    series.rename("v").to_csv(tmp_path / "a.csv", index_label="time")
    return gapfit.read(tmp_path / "a.csv")


@pytest.mark.parametrize("hour", [0, 6, 12, 18, 23.5])
@pytest.mark.parametrize("zone", [None, "Europe/Paris", "America/Denver"])
def test_a_date_covers_its_whole_day_on_the_local_clock(hour, zone, tmp_path):
    stamped = (DAYS + pd.Timedelta(hours=hour)).tz_localize(zone)
    y, x = pd.Series(Y, stamped)[2:-2], pd.Series(X, DAYS)
    for some in (y, y[::7], reread(y, tmp_path)):
        assert slope(some, x) == pytest.approx(2, abs=0.01)
    x = pd.Series(X, stamped)
    for some in (x, reread(x, tmp_path)):
        assert slope(pd.Series(Y, DAYS)[2:-2], some) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("zone", ["Europe/Paris", "Africa/Lagos", "Africa/Maputo"])
def test_local_midnights_written_in_utc_are_matched_and_the_doubt_is_named(zone):
    y, x = pd.Series(Y, DAYS), pd.Series(X, DAYS.tz_localize(zone).tz_convert(None))
    fit = gapfit.fit(y, [terms.Columns(x)], method="karma", order=1)
    assert fit.beta[0] == pytest.approx(2, abs=0.01)
    assert "lag=-1d" in " ".join(fit.warnings)


def test_the_advised_lag_keeps_a_late_stamp_on_its_own_date():
    x = pd.Series(X, DAYS + pd.Timedelta(hours=23))
    assert slope(pd.Series(Y, DAYS), x, lag="-1d") == pytest.approx(2, abs=0.01)


def test_all_the_hours_of_a_day_take_its_row():
    hours = pd.date_range("2022-10-25", periods=N, freq="h", tz="Europe/Paris")
    x = pd.Series(X, DAYS)
    y = pd.Series(2 * x[hours.tz_localize(None).normalize()].to_numpy() + NOISE, hours)
    assert slope(y, x) == pytest.approx(2, abs=0.01)
    assert slope(y, x.shift(-1), lag="1d") == pytest.approx(2, abs=0.01)


def test_a_logger_that_jitters_around_midnight_keeps_its_days():
    x = pd.Series(X, DAYS + pd.to_timedelta(RNG.integers(-3, 4, N), "s"))
    assert slope(pd.Series(Y, DAYS), x) == pytest.approx(2, abs=0.01)


def test_local_months_are_matched_by_their_own_names(tmp_path):
    months = pd.date_range("1990", periods=N, freq="MS")
    y = reread(pd.Series(Y, months.tz_localize("Europe/Paris")), tmp_path)
    assert slope(y, pd.Series(X, months)) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("every", [1, 7])
def test_local_midnights_stay_local_midnights(every, tmp_path):
    local = DAYS.tz_localize("Europe/Paris")[::every]
    y = reread(pd.Series(Y[::every], local).drop(local[30]), tmp_path)
    assert_array_equal(y.index, local.tz_convert(None))
    assert (y.attrs["step"], y.attrs["warnings"]) == (86400 * every, ())
    fit = gapfit.fit(y, [terms.Polynomial(0)], method="karma", order=1)
    assert fit.predict(1).index[0] == y.index[-1] + pd.Timedelta(days=every)


@pytest.mark.parametrize(
    ("index", "lag", "samples"),
    [
        (pd.date_range("1990", periods=N, freq="MS"), "3mo", 3),
        (pd.date_range("1990", periods=N, freq="ME"), 3, 3),
        (pd.date_range("1950", periods=N, freq="QS"), "-1y", -4),
        (DAYS, timedelta(days=5), 5),
        (DAYS, np.timedelta64(-48, "h"), -2),
        (pd.date_range("2020", periods=N, freq="10min"), "1h", 6),
        (pd.RangeIndex(N), 4, 4),
        (pd.Index(0.5 * np.arange(N)), -4, -4),
    ],
)
def test_a_lag_takes_the_regressor_from_earlier(index, lag, samples):
    x = pd.Series(X, index)
    y = 2 * x.shift(samples) + NOISE
    assert slope(y, x, lag=lag) == pytest.approx(2, abs=0.01)
    assert slope(y, X, lag=lag) == pytest.approx(2, abs=0.01)
    assert abs(slope(y, x)) < 0.5


def test_a_lagged_regressor_serves_a_prediction_and_is_saved(tmp_path):
    x = pd.Series(X, DAYS)
    fit = gapfit.fit(2 * x.shift(3) + NOISE, [terms.Columns(x, lag=3)], method="karma", order=1)
    fit.save(tmp_path / "fit.h5")
    assert_allclose(gapfit.load(tmp_path / "fit.h5").predict(3)["model"], 2 * X[-3:], atol=0.02)


@pytest.mark.parametrize(("lag", "cause"), [(1.5, "whole number"), ("10d", "whole months")])
def test_a_lag_that_fits_no_row_is_refused(lag, cause):
    x = pd.Series(X, pd.date_range("1990", periods=N, freq="MS"))
    with pytest.raises(ValueError, match=cause):
        slope(2 * x, x, lag=lag)


@pytest.mark.parametrize(
    "kind", [pa.timestamp("us"), pa.timestamp("s", "UTC"), pa.date32(), pa.duration("s")]
)
def test_an_index_may_be_pyarrow_s(kind):
    plain = DAYS - DAYS[0] if kind == pa.duration("s") else DAYS
    index = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(plain).cast(kind)))
    y, x = pd.Series(Y, index).drop(index[9]), pd.Series(X, index)
    for design in (x.to_frame(), [terms.Columns(x)]):
        fit = gapfit.fit(y, design, method="karma", order=1)
        assert fit.beta[0] == pytest.approx(2, abs=0.01)
        assert len(fit.filled) == N


def test_a_design_of_xarray_is_matched_by_label():
    x = xr.DataArray(X, {"time": DAYS})
    fit = gapfit.fit(pd.Series(Y, DAYS), x[::-1], method="karma", order=1)
    assert fit.beta[0] == pytest.approx(2, abs=0.01)
