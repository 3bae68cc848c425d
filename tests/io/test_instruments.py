"""What instruments and archives write around and among their numbers."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gapfit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 120
Y = np.round(20 + np.random.default_rng(0).standard_normal(N), 3)
DAYS = pd.date_range("2020-01-01", periods=N)
HOURS = pd.date_range("2021-01-21", periods=N, freq="h")


@pytest.fixture
def read(tmp_path):
    def read(*lines, name="a.txt", **options):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return gapfit.read(tmp_path / name, **options)

    return read


def rows(form, times=DAYS, values=Y):
    return [form.format(t=t, y=y, i=i) for i, (t, y) in enumerate(zip(times, values, strict=True))]


LABVIEW = ["LabVIEW Measurement\t", "Samples\t120\t120\t", "Date\t2021/05/04\t2021/05/04\t"]
LABVIEW += ["X_Dimension\tTime\tTime\t", "X0\t0.0\t0.0\t", "Delta_X\t0.002000\t0.002000\t"]
LABVIEW += ["***End_of_Header***\t\t\t", "X_Value\tv\tw\tComment"]


@pytest.mark.parametrize(
    ("head", "form", "start", "step"),
    [
        (LABVIEW, "\t{y}\t1{y}", 0, 0.002),
        (["X,v,Start,Increment,", "Sequence,Volt,-1.2e-06,2.0e-09"], "{i},{y},", -1.2e-6, 2e-9),
        (["# Sample rate: 4 kHz", "v"], "{y}", 0, 0.00025),
        (["Sample Interval (ms);2,5", "", "n;v"], "{i};{y}", 0, 0.0025),
        (["Sample Interval,4e-07,s", "", "n,v"], "{i},{y}", 0, 4e-7),
        (["# dt = 10 min", "v"], "{y}", 0, 600),
    ],
)
def test_a_step_that_is_stated_above_the_table(read, head, form, start, step):
    series = read(*head, *rows(form), value="v")
    assert_array_equal(series, Y)
    assert_allclose(series.index, start + step * np.arange(N), rtol=0, atol=1e-6 * step)
    assert series.name == "v"
    (warning,) = series.attrs["warnings"]
    assert "fs= confirms or changes" in warning
    assert read(*head, *rows(form), value="v", fs=8).attrs["step"] == 0.125


def test_a_time_unit_that_is_not_known_is_named(read):
    (warning,) = read("time (sols),v", *rows("{i},{y}")).attrs["warnings"]
    assert "'sols' is not known" in warning


def test_a_stated_step_never_overrides_times(read):
    assert read("# dt = 5", "t (h),v", *rows("{i},{y}")).attrs["step"] == 1


def test_a_column_that_is_not_found_shows_where_the_table_was_taken_to_start(read):
    lines = ["gain,offset", *rows("{i},1.5", DAYS[:9], Y[:9]), "t,v", *rows("{i},{y}")]
    with pytest.raises(ValueError, match=r"start at line 1 \('gain,offset'\).*skip="):
        read(*lines, value="v")
    assert_array_equal(read(*lines, value="v", skip=10), Y)


@pytest.mark.parametrize(
    "comment", ["# Timezone    : GMT", "# units: m", "Site: Brest", "# a=1 b=2"]
)
def test_a_setting_is_no_header(read, comment):
    series = read("# Gauge 7 of 9", comment, "#-----", *rows("{t:%Y%m%d} {y}"))
    assert (series.name, series.count()) == (None, N)


@pytest.mark.parametrize(
    "comment", ["# Timezone GMT", "# Station Brest\n# Unit m", "% Source NOAA"]
)
def test_a_setting_without_a_colon_is_no_header(read, comment):
    lines = rows("{t:%Y%m%d%H%M} {y}")
    assert read(comment, *lines).name is None
    assert read(comment, "# time level", *lines).name == "level"


@pytest.mark.parametrize(("names", "row"), [("site t z", "7 {t:%Y%m%d%H}"), ("site x z", "B {i}")])
def test_a_comment_may_name_a_column_of_sites(read, names, row):
    assert read(f"# {names}", *rows(row + " {y}"), value="z").count() == N


@pytest.mark.parametrize(
    ("setting", "step"),
    [
        ("Sample interval:   5    ms", 0.005),
        ("Sample interval: 5 (ms)", 0.005),
        ("Sample interval: 5 ms.", 0.005),
        ("dt=5ms", 0.005),
        ("dt = 5   gain = 3", 5),
        ("Sample rate 2 [kHz]", 0.0005),
        ("Sample rate: 2,000 Hz", None),
        ("Sample rate: 10  min", None),
        ("Sample interval: 00:10:00", None),
    ],
)
def test_a_stated_step_keeps_its_unit_or_is_not_used(read, setting, step):
    series = read(f"# {setting}", "level", *rows("{y}"))
    assert series.attrs["step"] == pytest.approx(step or 1)
    assert ("no time column" in " ".join(series.attrs["warnings"])) == (step is None)


def test_lines_that_divide_blocks_are_passed_over(read):
    times = pd.date_range("2015-03-01", periods=N, freq="h")
    lines = rows("{t:%Y%m%d %H%M%S} {y} 9{y}", times)
    head = ["yyyymmdd hhmmss g(V) p(hPa)", "C*******", "77777777   0.0  0.0"]
    series = read(*head, *lines[:50], "99999999", head[-1], *lines[60:], "99999999", value=3)
    assert_array_equal(series.index, times)
    assert (series.count(), series.attrs["warnings"]) == (N - 10, ())
    series = read(*head, *lines[:50], "77777777  1.5  0.0", *lines[60:], value=3)
    assert "row 54 (77777777 1.5 0.0) starts a block" in series.attrs["warnings"][0]


@pytest.mark.parametrize("form", ["{}M", "<{}", "{}:"])
def test_one_option_leaves_out_all_flagged_values(read, form):
    flagged = np.isin(np.arange(N), [0, 7, 8, 50, N - 1])
    cells = np.where(flagged, list(map(form.format, Y)), Y.astype(str))
    lines = ["date T residual", *rows("{t:%Y-%m-%d} {y} 1{y}", values=cells)]
    with pytest.raises(ValueError, match="leave them all out with drop_text="):
        read(*lines, value="T")
    series = read(*lines, value="T", drop_text=True)
    assert_array_equal(series.dropna(), Y[~flagged])


@pytest.mark.parametrize(
    "other", [DAYS - pd.Timedelta(days=1000), pd.date_range("2020", periods=N, freq="7h")]
)
def test_a_station_keeps_its_own_span_and_step(read, other):
    lines = ["time,site,v", *rows("{t},A,{y}", other), *rows("{t},B,{y}")]
    series = read(*lines, flag="site", good="B")
    assert_array_equal(series.index, DAYS)
    assert_array_equal(series, Y)


@pytest.mark.parametrize(("name", "unit", "step"), [("time (h)", "h", 1), ("elapsed", "s", 3600)])
@pytest.mark.parametrize("form", ["[h]:mm:ss", "h:mm", "parquet", "npz", "text"])
def test_durations_are_in_the_unit_of_their_name(tmp_path, form, name, unit, step):
    path, frame = tmp_path / "a", pd.DataFrame({name: pd.to_timedelta(range(N), "h"), "v": Y})
    if form == "parquet":
        frame.to_parquet(path)
    elif form == "text":
        frame.to_csv(path, index=False)
    elif form == "npz":
        with path.open("wb") as file:
            np.savez(file, **{key: column.to_numpy() for key, column in frame.items()})
    else:
        book = openpyxl.Workbook()
        book.active.append([name, "v"])
        for hour, y in enumerate(Y):
            book.active.append([hour / 24, y])
            book.active.cell(hour + 2, 1).number_format = form
        book.save(path)
    series = gapfit.read(path)
    assert_allclose(series.index, step * np.arange(N))
    assert series.attrs["time_unit"] == unit
    assert gapfit.read(path, time_unit="min").attrs["step"] == pytest.approx(60)


def test_a_duration_beside_a_date_is_its_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "time", "v"])
    for k, y in enumerate(Y):
        book.active.append([datetime(2020, 1, 1 + k // 24), timedelta(hours=k % 24), y])
    book.save(tmp_path / "a.xlsx")
    hours = pd.date_range("2020", periods=N, freq="h")
    assert_array_equal(gapfit.read(tmp_path / "a.xlsx").index, hours)


def test_a_packed_date_with_a_fraction_needs_its_unit(read):
    lines = ["time,v", *rows("{t:%Y%m%d}.25,{y}")]
    with pytest.raises(ValueError, match=r"time_unit= 'day as %Y%m%d\.%f'"):
        read(*lines)
    series = read(*lines, time_unit="day as %Y%m%d.%f")
    assert_array_equal(series.index, DAYS + pd.Timedelta(hours=6))


@pytest.mark.parametrize("name", ["time (Days After 2020-01-01)", "days from 2020-01-01"])
def test_other_words_for_since(read, name):
    assert_array_equal(read(f"{name},v", *rows("{i},{y}")).index, DAYS)


@pytest.mark.parametrize(("name", "head"), [("a.mom", []), ("a.txt", ["# offset -2900.0"])])
def test_a_mom_file_counts_in_mjd_in_any_century(read, name, head):
    lines = ["# sampling period 1.0", *head, *rows("{t} {y}", range(-3000, N - 3000))]
    assert read(*lines, name=name).index[0] == pd.Timestamp("1850-08-31")


def test_an_offset_of_another_kind_makes_no_mom_file(read):
    series = read("# offset 3.5", "t (s),v", *rows("{i},{y}"))
    assert (series.attrs["time_unit"], series.attrs["warnings"]) == ("s", ())


@pytest.mark.parametrize(
    "names",
    ["Mrz Okt Dez", "mars oct. déc.", "marzo octubre dic", "mrt okt december", "mar ott dez"],
)
def test_months_in_other_languages(read, names):
    lines = [
        f"1 {name} {year};{year % 7}.5" for year in range(2001, 2009) for name in names.split()
    ]
    assert read(*lines).dropna().index.month.tolist() == [3, 10, 12] * 8


@pytest.mark.parametrize(
    ("zone", "renamed"),
    [
        ("Europe/Paris", {}),
        ("Europe/Berlin", {"CEST": "MESZ", "CET": "MEZ"}),
        ("America/Chicago", {}),
        ("America/Los_Angeles", {}),
        ("Europe/London", {}),
        ("Asia/Tokyo", {}),
    ],
)
def test_zones_by_their_abbreviations(read, zone, renamed):
    times = pd.date_range("2021-10-20", periods=N, freq="6h", tz=zone)
    stamps = [f"{t:%Y-%m-%d %H:%M} {renamed.get(t.tzname(), t.tzname())}" for t in times]
    assert_array_equal(read(*rows("{t},{y}", stamps)).index, times.tz_convert(None))


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "Asia/Manila", "America/Havana"])
def test_the_named_zone_settles_what_an_abbreviation_means(read, zone):
    times = HOURS.tz_localize(zone)
    series = read(*rows("{t:%Y-%m-%d %H:%M %Z},{y}", times), timezone=zone)
    assert_array_equal(series.index, times.tz_convert(None))


def test_a_clock_that_keeps_standard_time_says_so(read):
    series = read(*rows("{t:%Y-%m-%d %H:%M} EST,{y}"), timezone="America/New_York")
    assert_array_equal(series.index, DAYS + pd.Timedelta(hours=5))


@pytest.mark.parametrize("timezone", [None, "Europe/Paris"])
@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("%Y_%j %H:%M%z", {"time_format": "%Y_%j %H:%M%z"}),
        ("%Y,%j,%H:%M%z", {"time": [1, 2, 3]}),
    ],
)
def test_an_offset_is_taken_off_once_and_keeps_the_local_days(read, form, options, timezone):
    times = DAYS.tz_localize("Europe/Paris")
    series = read(*rows(f"{{t:{form}}},{{y}}", times), timezone=timezone, **options)
    assert_array_equal(series.index, times.tz_convert(None))
    assert {offset for _, offset in series.attrs["utc_offsets"]} == {3600, 7200}


def test_a_time_format_that_fits_no_column_is_refused(read):
    with pytest.raises(ValueError, match=r"time_format=.*fits none"):
        read(*rows("{t:%Y_%j},{y}"), time_format="%Y/%j")


def test_an_ambiguous_abbreviation_needs_the_zone(read):
    times = pd.date_range("2021-10-20", periods=N, freq="6h", tz="Europe/Dublin")
    lines = rows("{t:%Y-%m-%d %H:%M %Z},{y}", times)
    with pytest.raises(ValueError, match="timezone="):
        read(*lines)
    assert_array_equal(read(*lines, timezone="Europe/Dublin").index, times.tz_convert(None))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", ["T (°C)", "Höhe (µm)"])
def test_a_name_keeps_its_letters(tmp_path, encoding, name):
    (tmp_path / "a").write_text("\n".join([f"date,{name}", *rows("{t},{y}")]), encoding)
    assert gapfit.read(tmp_path / "a").name == name


def test_typographic_minus_signs_are_not_taken_for_another_encoding(read):
    lines = [line.replace(",-", ",−") for line in rows("{t:%Y-%m-%d},Brest,{y:.1f}", values=Y - 20)]
    assert_allclose(read("date,site,T (°C)", *lines[:60]), Y[:60] - 20, atol=0.051)
