"""The CF conventions: missing values, packing, reference dates and calendars."""

import json

import cftime
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import gapfit
from gapfit import terms
from gapfit.cli import main

N = 60
STORED = np.random.default_rng(0).integers(-100, 100, N)
GAPS = [5, 6, 40]
FORMATS = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"]
YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}


@pytest.fixture
def write(tmp_path):
    def write(values, times=None, *, form="NETCDF4", time=(), fill=None, **attributes):
        with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as file:
            file.createDimension("time", None)
            file.createDimension("ends", 2)
            times = np.arange(len(values)) if times is None else times
            axis = file.createVariable("time", "f8", ("time",))
            axis.setncatts({"units": "days since 2020-01-01", "bounds": "bounds", **dict(time)})
            axis[:] = times
            file.createVariable("bounds", "f8", ("time", "ends"))[:] = np.add.outer(times, [0, 1])
            variable = file.createVariable("tas", values.dtype, ("time",), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts({"units": "K", **attributes})
            variable[:] = values
        return tmp_path / "a.nc"

    return write


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("kind", "markers", "attributes"),
    [
        ("i2", -32767, {}),
        ("i4", -2147483647, {}),
        ("f4", 9.969209968386869e36, {}),
        ("i2", -500, {"fill": -500}),
        ("i2", [-500, 700, 101], {"valid_range": np.int16([-100, 100])}),
        ("i2", -500, {"valid_min": np.int16(-100)}),
        ("f4", 500, {"valid_max": np.float32(100)}),
        ("i2", [-500, 700, 700], {"missing_value": np.int16([-500, 700])}),
        ("f4", -999.9, {"missing_value": -999.9}),
    ],
)
def test_missing_values_are_found_before_unpacking(write, form, kind, markers, attributes):
    stored, expected = STORED.astype(kind), 12 + 0.25 * STORED
    stored[GAPS], expected[GAPS] = markers, np.nan
    series = gapfit.read(write(stored, form=form, scale_factor=0.25, add_offset=12.0, **attributes))
    assert_array_equal(series, expected)
    assert_array_equal(series.index, pd.date_range("2020-01-01", periods=N))
    assert (series.attrs["unit"], series.attrs["warnings"]) == ("K", ())


@pytest.mark.parametrize("form", FORMATS)
def test_bytes_may_be_unsigned(write, form):
    path = write((STORED + 128).astype("u1").view("i1"), form=form, _Unsigned="true")
    assert_array_equal(gapfit.read(path), STORED + 128)


def test_a_limit_in_unpacked_numbers_is_warned_of(write):
    path = write(STORED.astype("i2"), scale_factor=0.1, valid_range=np.float32([-50, 50]))
    with pytest.warns(UserWarning, match="valid_range of tas is not of the type"):
        gapfit.read(path)


@pytest.mark.parametrize(
    ("units", "calendar", "first", "date"),
    [
        ("hours since 1-1-1 00:00:0.0", "standard", 17067072, "1948-01-01"),
        ("days since 0001-01-01", "proleptic_gregorian", 711126, "1948-01-01"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", "gregorian", 0, "1992-10-08 21:15:42.5"),
        ("hours since 1989-12-31 18:00:00 -6", "standard", 0, "1990-01-01"),
        ("hours since 2000-1-1 0:0:0 530", "standard", 0, "1999-12-31 18:30"),
        ("hours since 2000-01-01T12:00:00+0100", "standard", 0, "2000-01-01 11:00"),
        ("hours since 2000-01-01 12", "standard", 0, "2000-01-01 12:00"),
        ("minutes since 2000-01-01 00:00:00 UTC", "Standard", 30, "2000-01-01 00:30"),
        ("days since -4713-01-01 12:00:00", "standard", 2451545, "2000-01-01 12:00"),
    ],
)
def test_reference_dates(write, units, calendar, first, date):
    path = write(1.0 * STORED, first + np.arange(N), time={"units": units, "calendar": calendar})
    assert gapfit.read(path).index[0] == pd.Timestamp(date)


@pytest.mark.parametrize("form", FORMATS[:2])
@pytest.mark.parametrize(
    "units",
    [
        "days after 2020-01-01",
        "Days Since 2020-1-1",
        "DAYS FROM 2020-01",
        "d @ 2020",
        "day ref 2020",
    ],
)
def test_every_spelling_of_a_time_unit(write, units, form):
    path = write(1.0 * STORED, form=form, time={"units": units})
    assert_array_equal(gapfit.read(path).index, pd.date_range("2020", periods=N))


@pytest.mark.parametrize(
    ("units", "form", "step", "late"),
    [("day as %Y%m%d.%f", "%Y%m%d.5", "D", "12h"), ("month as %Y%m.%f", "%Y%m", "MS", "0h")],
)
def test_absolute_times(write, units, form, step, late):
    dates = pd.date_range("2020", periods=N, freq=step)
    path = write(1.0 * STORED, dates.strftime(form).astype(float), time={"units": units})
    assert_array_equal(gapfit.read(path).index, dates + pd.Timedelta(late))


@pytest.mark.parametrize("form", FORMATS[:2])
@pytest.mark.parametrize("step", ["MS", "D", "YS"])
def test_a_stamp_at_the_end_of_its_cell_moves_to_the_middle(write, form, step):
    edges = pd.date_range("2020", periods=N + 1, freq=step)
    days = (edges - edges[0]).days.to_numpy()
    path = write(1.0 * STORED, days[1:], form=form)
    with netCDF4.Dataset(path, "a") as file:
        file["bounds"][:] = np.column_stack([days[:-1], days[1:]])
    y = gapfit.read(path)
    assert_array_equal(y.index, edges[:-1] + np.diff(edges) / 2)
    x = pd.Series(STORED / 2 + np.resize([0.01, -0.01], N), edges[:-1])
    assert gapfit.fit(y, [terms.Columns(x)], method="ols").beta == pytest.approx(2, abs=1e-3)
    with netCDF4.Dataset(path, "a") as file:
        file["tas"].cell_methods = "time: point"
    assert_array_equal(gapfit.read(path).index, edges[1:])


def model_run(write, calendar, monthly):
    """Twenty years with a trend of 0.5 a year, a yearly cycle of 10, and a step of 3."""
    units = "days since 0850-01-01"
    if monthly:
        dates = [
            cftime.datetime(850 + k // 12, k % 12 + 1, 16, calendar=calendar) for k in range(240)
        ]
        days, years = cftime.date2num(dates, units), np.arange(240) / 12
    else:
        days = np.arange(0, 20 * YEARS[calendar], 5)
        years = days / YEARS[calendar]
    after = days >= cftime.date2num(cftime.datetime(861, 3, 1, calendar=calendar), units)
    y = 0.5 * years + 10 * np.cos(2 * np.pi * years) + 3 * after
    y += 1e-3 * np.random.default_rng(0).standard_normal(y.size)
    kept = np.r_[:50, 57 : y.size]
    return write(y[kept], days[kept], time={"units": units, "calendar": calendar}), days


@pytest.mark.parametrize("monthly", [True, False])
@pytest.mark.parametrize("calendar", YEARS)
def test_a_year_is_that_of_the_calendar(write, calendar, monthly, tmp_path):
    path, days = model_run(write, calendar, monthly)
    y = gapfit.read(path)
    assert_array_equal(y.index, cftime.num2date(days, "days since 0850-01-01", calendar))
    design = [terms.Polynomial(1), terms.Step("0861-03-01"), terms.Sinusoid(period="1y")]
    fit = gapfit.fit(y.dropna(), design, method="karma", order=1)
    assert_allclose([*fit.beta[1:3], *fit.sinusoids["amplitude"]], [0.5, 3, 10], atol=1e-3)
    assert fit.units[1] == "K/year" and f"years of {YEARS[calendar]} days" in fit.summary()

    fit.save(tmp_path / "fit.h5")
    loaded = gapfit.load(tmp_path / "fit.h5")
    assert loaded.summary() == fit.summary()
    ahead = loaded.predict(3)
    assert_array_equal(ahead.index, fit.predict(3).index)
    assert ahead.index[0] == cftime.datetime(870, 1, 16 if monthly else 1, calendar=calendar)
    assert ahead["value"].iloc[0] == pytest.approx(23, abs=0.01)


def test_the_command_takes_the_dates_of_a_calendar(write, tmp_path, capsys):
    path, _ = model_run(write, "360_day", monthly=True)
    flags = "--poly 1 --period 1y --step 0861-02-30 --exclude 0855-01 0855-02-30 --predict 1y"
    out = ["--method", "karma", "--clip", "5", "--json", "--out", str(tmp_path / "out")]
    assert main(["fit", str(path), *flags.split(), *out]) == 0
    results = json.loads(capsys.readouterr().out)
    assert results["observed"] == 240 - 7 - 2
    assert results["periods"][0]["amplitude"] == pytest.approx(10, abs=1e-3)
    assert results["terms"][-1]["estimate"] == pytest.approx(3, abs=1e-3)
    assert results["predicted"][-1]["time"] == "0870-12-16"
    assert pd.read_csv(tmp_path / "out" / "filled.csv")["time"][1] == "0850-02-16"
    series = gapfit.load(tmp_path / "out" / "fit.h5").plot().axes[0]
    pyplot.close("all")
    assert_allclose(series.lines[0].get_xdata(), 850 + (np.arange(240) + 0.5) / 12)


def test_only_months_are_matched_across_calendars(write):
    y = gapfit.read(model_run(write, "noleap", monthly=True)[0])
    months = np.arange("0850-01", "0870-01", dtype="M8[M]").astype("M8[s]")
    twin = pd.Series(y.fillna(0).to_numpy() + np.resize([0.01, -0.01], 240), months)
    assert gapfit.fit(y, [terms.Columns(twin)], method="ols").beta == pytest.approx(1, abs=1e-3)
    y = gapfit.read(model_run(write, "noleap", monthly=False)[0])
    with pytest.raises(ValueError, match="calendar is Gregorian, but that of y is noleap"):
        gapfit.fit(y, [terms.Columns(twin)])
    with pytest.raises(ValueError, match="not a date of the noleap calendar"):
        gapfit.fit(y, [terms.Step("0860-02-29")])


def test_time_need_not_be_the_longest_dimension_and_a_grid_is_refused(write):
    path = write(1.0 * STORED)
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("x", 2 * N)
        file.createVariable("x", "f8", ("x",))[:] = np.arange(2 * N)
        file.createVariable("field", "f4", ("time", "x", "ends"))[:] = 1
    assert_array_equal(gapfit.read(path), STORED)
    with pytest.raises(ValueError, match=r"field has the shape \(60, 120, 2\).*xarray"):
        gapfit.read(path, value="field")


@pytest.mark.parametrize("form", FORMATS)
def test_a_truncated_file_is_refused(write, form):
    path = write(1.0 * STORED, form=form)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="damaged"):
        gapfit.read(path)


def test_a_filter_that_is_not_installed_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("v", (N,), "f8", compression=32099, allow_unknown_filter=True)
        data.id.write_direct_chunk((0,), b"compressed")
    with pytest.raises(ValueError, match=r"v is compressed by the HDF5 filter 32099.*hdf5plugin"):
        gapfit.read(tmp_path / "a.h5")
