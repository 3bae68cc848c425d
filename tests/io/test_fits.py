"""The FITS standard's times and null values."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.io import fits
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

import gapfit

N = 50
Y = np.random.default_rng(0).integers(10, 99, N)
DAYS = np.arange(N) / 48
DATES = pd.date_range("2020-01-01", periods=N, freq="30min")  # from MJD 58849


def write(path, times, unit, keywords, primary=()):
    columns = [fits.Column("TIME", "D", unit, array=times), fits.Column("RATE", "E", array=Y)]
    table = fits.BinTableHDU.from_columns(columns)
    table.header.update(keywords)
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(dict(primary))), table]).writeto(path)
    return path


@pytest.mark.parametrize(
    ("times", "unit", "keywords"),
    [
        (1849.5 + DAYS, "BJD - 2457000, days", {"BJDREFI": 2457000, "BJDREFF": 0.0}),
        (4016.5 + DAYS, "BJD - 2454833", {}),
        (1849.5 + DAYS, None, {"BJDREF": 2457000.0, "TIMEUNIT": "d"}),
        (86400 * DAYS, None, {"MJDREF": 58849.0}),
        (86400 * DAYS, "s", {"MJDREFI": 58848, "MJDREFF": 0.5, "MJDREF": 1.0, "TIMEZERO": 43200}),
        (86400 * DAYS, "s", {"MJDREF": 58840.0, "TIMEZERI": 9, "TIMEZERF": 0.0, "TIMEUNIT": "d"}),
        (24 * DAYS, "h", {"DATEREF": "2019-12-31T18:00:00", "TIMEOFFS": 6.0, "TIMESYS": "TT"}),
        (58849 + DAYS, None, {"MJDREFI": 0, "MJDREFF": 0, "TIMEUNIT": "d"}),
        (2458849.5 + DAYS, "d", {"JDREF": 0.0}),
        (np.arange(N), None, {"MJDREF": 58849.0, "TCUNI1": "min", "TCDLT1": 30.0}),
    ],
)
def test_times_count_from_the_reference_date(tmp_path, times, unit, keywords):
    series = gapfit.read(write(tmp_path / "a.fits", times, unit, keywords))
    assert_array_equal(series, Y)
    assert_allclose((series.index - DATES).total_seconds(), 0, atol=1e-4)
    assert (series.attrs["step"], series.attrs["warnings"]) == (1800, ())


@pytest.mark.parametrize(("place", "late"), [(0, 900), (0.5, 0), (1.0, -900)])
def test_a_stamp_is_the_middle_of_its_bin(tmp_path, place, late):
    keywords = {"MJDREF": 58849.0, "TIMEUNIT": "s", "TIMEDEL": 1800.0, "TIMEPIXR": place}
    series = gapfit.read(write(tmp_path / "a.fits", 24 * DAYS, "h", keywords))
    assert_allclose((series.index - DATES).total_seconds(), late, atol=1e-4)


def test_bjd_may_stay_a_number(tmp_path):
    path = write(tmp_path / "a.fits", 1849.5 + DAYS, "BJD - 2457000, days", {"BJDREFI": 2457000})
    series, seen = gapfit.read(path, numeric_time=True), []
    assert series.attrs["time_unit"] == "d"

    def wave(t, rate):
        seen.append(t)
        return np.cos(rate * (t - 1850))

    design = [gapfit.terms.Polynomial(0), gapfit.terms.Function(wave, rate=5.0)]
    gapfit.fit(series / 1e3 + wave(1849.5 + DAYS, 5), design, method="ols")
    assert_allclose(seen[-1], 1849.5 + DAYS, rtol=0, atol=1e-9)


def test_the_primary_header_may_hold_the_reference(tmp_path):
    path = write(tmp_path / "a.fits", DAYS, "d", {}, primary={"MJDREF": 58849.0})
    assert_array_equal(gapfit.read(path).index, DATES)


@pytest.mark.parametrize(
    ("step", "keywords"), [(0.5, {"TIMEUNIT": "d"}), (2.0**-20, {"TIMEUNIT": "s", "MJDREF": 5e4})]
)
def test_times_with_no_reference_or_too_fine_for_dates_stay_numbers(tmp_path, step, keywords):
    series = gapfit.read(write(tmp_path / "a.fits", 1700 + step * np.arange(N), None, keywords))
    assert series.attrs["time_unit"] == keywords["TIMEUNIT"]
    assert series.attrs["step"] == pytest.approx(step, rel=1e-5)


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@pytest.mark.parametrize("scale", ["utc", "tdb"])
def test_astropy_s_column_of_two_parts(tmp_path, scale):
    time = Time(DATES.to_numpy(), scale=scale)
    TimeSeries(time=time, data={"flux": Y * units.mJy}).write(tmp_path / "a.fits")
    series = gapfit.read(tmp_path / "a.fits")
    assert_array_equal(series.index, DATES)
    assert_array_equal(series, Y)
    assert series.attrs["unit"] == "mJy"


@pytest.mark.parametrize("form", ["I6", "F6.1", "E10.3", "J"])
def test_a_null_is_a_gap_in_any_column(tmp_path, form):
    kind, null = (fits.BinTableHDU, -99) if form == "J" else (fits.TableHDU, "NULL")
    stored = np.where(np.isin(np.arange(N), [3, 9]), -99, Y)
    time = fits.Column("TIME", "D" if form == "J" else "F8.1", "s", array=np.arange(N))
    table = kind.from_columns([time, fits.Column("V", form, array=stored)])
    table.writeto(tmp_path / "a.fits")
    fits.setval(tmp_path / "a.fits", "TNULL2", value=null, ext=1)
    data = (tmp_path / "a.fits").read_bytes()
    for text in (b"-9.900E+01", b"-99.0", b"   -99") if form != "J" else ():
        data = data.replace(text, b"NULL".rjust(len(text)))
    (tmp_path / "a.fits").write_bytes(data)
    assert_array_equal(gapfit.read(tmp_path / "a.fits"), np.where(stored < 0, np.nan, Y))
