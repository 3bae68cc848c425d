"""Text files with one oddity each. They are read rightly, or refused by cause, row and option."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gapfit

N = 60
DAYS = pd.date_range("2020-01-01", periods=N)
Y = np.round(20 + np.random.default_rng(0).standard_normal(N), 2)


def table(row="{t:%Y-%m-%d},{y}", head="date,level", changes=None, times=DAYS, values=Y):
    """Rows from a template in t, y and i. `changes` replaces rows by position."""
    rows = [row.format(t=t, y=y, i=i) for i, (t, y) in enumerate(zip(times, values, strict=True))]
    for position, text in (changes or {}).items():
        rows[position] = text
    return "\n".join([head] * bool(head) + rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "data.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return gapfit.read(tmp_path / "data.csv", **options)

    return read_text


SAME = {
    "row numbers of pandas": table("{i},{t:%Y-%m-%d},{y}", ",date,level"),
    "row numbers of R": table('"{i}" "{t:%Y-%m-%d}" {y}', '"date" "level"'),
    "names in a comment": table("{t:%Y-%m-%d} {y}", "# Gauge 7\n# Columns: date level\n#"),
    "one name for date and time": table("{t:%Y-%m-%d %H:%M:%S} {y}", "time level"),
    "units in spaced names": table("{t:%Y-%m-%d} {y}", "date (UTC) level (m)"),
    "row of units": table(head="date,level\nYYYY-MM-DD,m"),
    "logger header": table(
        '"{t:%Y-%m-%d %H:%M:%S}",{i},{y}',
        '"TOA5","hut","CR1000","1234","Std.32"\n"TIMESTAMP","RECORD","level"\n"TS","RN","m"\n"","","Avg"',
    ),
    "rule under the header": table("{t:%Y-%m-%d}  {y}", "date        level\n----------  -----"),
    "markdown": table("| {t:%Y-%m-%d} | {y} |", "| date | level |\n|---|---|"),
    "constants and text": table("007,48.6,{t:%Y-%m-%d},Site #3,{y}", "id,lat,date,site,level"),
    "comments after rows": table("{t:%Y-%m-%d} {y} # checked 2 times", "date level"),
    "files joined": table().replace("2020-01-31", "date,level\n2020-01-31"),
    "rows repeated": table() + table(head="")[:68].rpartition("\n")[0],
    "rare notes": table(head="date,level,note", changes={5: f'2020-01-06,{Y[5]},"a, b\nc"'}),
    "fortran exponents": table("{t:%Y-%m-%d} {y}D+00", "date level"),
    "german months": table("{t:%d. %b %Y};{y}", "Datum;level").replace("Jan", "Januar"),
    "clock before date": table("00:00,{t:%Y-%m-%d},{y}", "time,date,level"),
    "time twice": table("{t:%Y-%m-%d},{t:%j},{y}", "date,doy,level"),
    "counted since": table("{i},{y}", "time (days since 2020-1-1 0:0:0),level"),
    "year and day": table("{t:%Y},{t:%j},{y}", "year,day,level"),
    "month by name": table("{t:%Y},{t:%b},{t.day},{y}", "year,month,day,level"),
    "two-digit year in parts": table("{t:%y %m %d} {y}", "YY MM DD level"),
    "midnight as 24:00": table("{t:%Y-%m-%d} 24:00,{y}", times=DAYS - pd.Timedelta(days=1)),
    "value first": table("{y},{t:%Y%m%d}", "level,date"),
    "three decimals after a comma": table("{t:%Y-%m-%d};{y:.3f}", "date;level").replace(".", ","),
    "YYMMDD": table("{t:%y%m%d},{y}"),
    "DDMMYYYY": table("{t:%d%m%Y},{y}"),
    "weeks and their days": table("{t:%G-W%V-%u},{y}"),
    "offset in a column": table("{t:%Y-%m-%d},02:00,+0200,{y}", "date,time,zone,level"),
    "long preamble": table(head="".join(f"gain {k},{k / 7}\n" for k in range(300)) + "date,level"),
    "compressed": gzip.compress(table().encode(), mtime=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME)
def test_an_odd_file_gives_the_clean_series(read, name):
    series = read(SAME[name])
    assert_array_equal(series, Y)
    assert_array_equal(series.index, DAYS)
    assert series.name.startswith("level")


def with_value(row, text):
    return table(changes={row: f"{DAYS[row]:%Y-%m-%d},{text}"})


HOURS = pd.date_range("2021-10-30", periods=N, freq="h", tz="Europe/Paris")
TWO = table("{t:%Y-%m-%d},{y},1{y}", "date,level,flow")
# The file, what the refusal must say, the options that settle it, and the rows then missing.
REFUSED = {
    "two values": (TWO, r"2 \(level\), 3 \(flow\).*value=", {"value": "LEVEL"}, []),
    "two dates": (
        table("{t:%Y-%m-%d},{t:%Y-%m-%d} 12:00,{y}", "start,end,level"),
        "time=",
        {"time": 1},
        [],
    ),
    "text": (with_value(9, "M"), r"row 11 \(2020-01-10\).*'M'.*missing=", {"missing": "M"}, [9]),
    "text first": (with_value(0, "<0.1"), r"row 2 \(2020-01-01\)", {"missing": "<0.1"}, [0]),
    "text last": (with_value(59, "no data"), "row 61", {"missing": "no data"}, [59]),
    "infinity": (with_value(9, "-inf"), "row 11.*infinite", {"missing": -np.inf}, [9]),
    "-999.99": (with_value(9, "-999.99"), r"row 11.*missing= -999.99", {"missing": -999.99}, [9]),
    "-99999": (with_value(0, "-99999"), r"row 2.*missing= -99999", {"missing": -99999}, [0]),
    "99.9": (with_value(9, "99.9"), "missing= 99.9", {"missing": [99.9, "x"]}, [9]),
    "1e30": (with_value(9, "1e30"), r"missing= 1e\+30", {"missing": "1e+30"}, [9]),
    "zero": (with_value(9, "0.00"), "missing= 0", {"missing": 0}, [9]),
    "repeat": (
        table() + "2020-01-10,5\n",
        r"row 62 \(2020-01-10\).*repeats=",
        {"repeats": "first"},
        [],
    ),
    "off the grid": (
        table(changes={9: f"2020-01-10 10:00,{Y[9]}"}),
        r"row 11 \(2020-01-10 10:00\).*no regular grid.*snap=",
        {"fs": "1/d", "snap": True},
        [],
    ),
    "stray date": (
        table(changes={9: "0202-01-10,20"}),
        r"row 11 \(0202-01-10\).*exclude=",
        {"exclude": [("0202-01-10", "0202-01-10")]},
        [9],
    ),
    "clock change": (
        table("{t:%Y-%m-%d %H:%M},{y}", times=HOURS),
        r"row 29 \(2021-10-31 02:00\).*timezone=",
        {"timezone": "Europe/Paris"},
        [],
    ),
    "no date": (table(changes={9: "soon,20"}), r"row 11 \(soon\)", {"missing": "soon"}, [9]),
    "odd form": (table("{t:%Y_%j},{y}"), "row 2.*time_format=", {"time_format": "%Y_%j"}, []),
    "hour alone": (
        table("{t:%Y-%m-%d %H},{y}"),
        "time_format=",
        {"time_format": "%Y-%m-%d %H"},
        [],
    ),
    "flags": (
        table("{t:%Y-%m-%d},{y},0", "date,level,qc", {9: "2020-01-10,bad,4"}),
        "row 11",
        {"flag": "qc", "good": 0},
        [9],
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_option_that_settles_it(read, name):
    text, message, options, gaps = REFUSED[name]
    with pytest.raises(ValueError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value)
    assert_array_equal(read(text, **options), np.where(np.isin(np.arange(N), gaps), np.nan, Y))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("date,level\n", {}, "no table of numbers"),
        (bytes(range(256)) * 4, {}, "not a text table"),
        (gzip.compress(table().encode(), mtime=0)[:100], {}, "damaged"),
        (with_value(9, "20,5"), {}, "row 11.*more than the 2 cells"),
        (with_value(9, '"20'), {}, "quote is never closed"),
        (table(changes={9: "2020-02-30,20"}), {}, r"row 11 \(2020-02-30\)"),
        (table("{t:%Y%m%d},{y}", changes={9: "20200230,20"}), {}, "row 11.*no such date"),
        (table("{t:%d/%m/%Y},{y}", changes={20: "01/21/2020,20"}), {}, "row 22.*not day first"),
        (table("{i} {y} 1{y}", "t a b", {9: "9 5"}), {"value": "a"}, "row 11.*fewer cells"),
        (table("{t:%Y-%m-%d},{y} m,1{y}", "date,level,flow"), {}, r"2 \(level\), 3 \(flow\)"),
        (table(), {"fs": "2/d"}, "disagrees with the times"),
        (table(), {"value": "height"}, r"no such column.*2 \(level\)"),
        (table(), {"time_unit": "fortnight"}, "not one of"),
        (table(), {"timezone": "Paris"}, "Europe/Paris"),
        (table("{t:%Y-%m-%d},{y},1", "date,level,qc"), {"flag": "qc"}, "1 in 60 rows.*good="),
    ],
)
def test_a_faulty_file_is_refused_by_cause(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


SPRING = pd.date_range("2021-03-27", periods=N, freq="h", tz="Europe/Paris")
MINUTES = pd.date_range("2020-01-01 09:30", periods=N, freq="min")
ZEROS = np.where((np.arange(N) > 20) & (np.arange(N) < 28), 0, Y - 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table() + "Total,1200.5\n", "left out: 'Total"),
        (table(changes={9: ",20"}), "no time.*row 11"),
        (table(values=ZEROS), r"row 23 \(2020-01-22\): 0 in level comes in runs"),
        (table("{t:%Y-%m-%d},{y},ok", "date,level,flag", {9: "2020-01-10,9,bad"}), "quality flag"),
        (table("{t:%Y-%m-%d %H:%M},{y}", times=SPRING), "clocks go forward"),
        (table(changes={9: "2021-01-10,20"}), r"row 11 \(2021-01-10\) lies far"),
        (table("{y}", "level"), "no time column"),
        (table("{t:%d.%m.%Y};4.1{i:02}", "Datum;Zahl"), "4.100 .* decimal point"),
        (table(values=np.where(np.arange(N) == 9, -9.99, Y - 20)), "-9.99 in level is a customary"),
        (table(values=np.where(np.arange(N) % 9, Y, 1)), "1 in level lies far"),
        (table("{t},{y}", times=range(43831, 43831 + N)), "spreadsheet"),
        (
            table(
                "{t:%H%M},{y}",
                "t,level",
                times=MINUTES,
            ),
            "times of day",
        ),
        (table("{t:%d/%m/%Y},{y}", times=pd.date_range("2001", periods=N, freq="MS")), "day first"),
    ],
)
def test_what_is_assumed_is_said(read, text, message):
    with pytest.warns(UserWarning) as caught:
        series = read(text)
    assert pd.Series(series.attrs["warnings"]).str.contains(message).any()
    assert len(caught) == len(series.attrs["warnings"])


def test_dates_that_fit_both_orders_need_the_option(read):
    text = table("{t:%m/%d/%Y},{y}", times=DAYS[:12], values=Y[:12])
    with pytest.raises(ValueError, match=r"row 3 \(01/02/2020\).*date_order="):
        read(text)
    assert_array_equal(read(text, date_order="mdy").index, DAYS[:12])


@pytest.mark.parametrize(
    ("cell", "decimal", "factor"), [("1,2{i:02}", ",", 1e-3), ("1,2{i:02}", ".", 1)]
)
def test_a_mark_with_two_readings_needs_the_option(read, cell, decimal, factor):
    text = table("{t:%Y-%m-%d}\t" + cell, "date\tlevel")
    with pytest.raises(ValueError, match=r"row 2.*decimal="):
        read(text)
    assert_allclose(read(text, decimal=decimal), factor * (1200 + np.arange(N)), rtol=1e-15)


def test_thousands_points_are_not_taken_for_decimal_points(read):
    counts = 970 + np.random.default_rng(0).permutation(N)
    text = table("{t:%d.%m.%Y};{y:,}", "Datum;Zahl", values=counts).replace(",", ".")
    with pytest.raises(ValueError, match="decimal="):
        read(text)
    assert_array_equal(read(text, decimal=","), counts)


def test_a_blank_in_aligned_columns_stays_in_its_column(read):
    text = table(
        "{i:4} {y:8.2f} {y:8.2f}", "   t        a        b", {9: f"   9 {'':8} {Y[9]:8.2f}"}
    )
    assert np.isnan(read(text, value="a").iloc[9])
    assert_array_equal(read(text, value="b"), Y)


@pytest.mark.parametrize(
    "text",
    [
        table("{y}", "level"),
        table("{y}", "level").replace(".", ","),
        table("{y}", ""),
        table("{i},{y}", "sample,level"),
    ],
)
def test_a_rate_stands_in_for_times(read, text):
    series = read(text, fs=4)
    assert_array_equal(series, Y)
    assert_array_equal(series.index, np.arange(N) / 4)


def test_gps_seconds_keep_their_fractions(read):
    times = 1126259446 + np.arange(N) / 4096
    series = read(table("{t:.6f},{y}", "gps_time,strain", times=times))
    assert series.attrs["step"] == pytest.approx(1 / 4096, rel=1e-4)
    assert_allclose(series.index, times, rtol=0, atol=1e-6)


def test_times_of_day_pass_midnight(read):
    times = pd.date_range("2020-01-01 23:30", periods=N, freq="min")
    assert_array_equal(
        read(table("{t:%H:%M:%S},{y}", times=times)).index, 84600 + 60 * np.arange(N)
    )


@pytest.mark.parametrize("days_a_year", [365.25, 365])
def test_decimal_years_of_fixed_length_lie_on_a_grid(read, days_a_year):
    times = 1999.5 + np.arange(3000) / days_a_year
    series = read(table("{t:.4f},{y}", "year,level", times=times, values=np.resize(Y, 3000)))
    assert series.count() == series.size == 3000
    assert series.attrs["step"] == pytest.approx(86400 * 365.25 / days_a_year, rel=1e-6)


def test_two_digit_years_run_on_over_the_century(read):
    months = pd.date_range("1958-03-29", periods=N, freq="40W-SAT")
    assert_array_equal(read(table("{t:%d-%b-%y},{y}", times=months)).index, months)


def test_an_interval_is_on_the_clock_of_the_file_and_holds_its_last_day(read):
    series = read(table("{t},{y}", times=HOURS), exclude=[("2021-10-31", "2021-10-31")])
    assert_array_equal(series.isna(), HOURS.day == 31)


def test_one_station_is_picked_by_flag(read):
    text = table("A,{t:%Y-%m-%d},{y}", "station,date,level") + table("B,{t:%Y-%m-%d},1{y}", "")
    assert_array_equal(read(text, flag="station", good="A"), Y)


def test_a_real_value_like_a_marker_is_kept(read):
    values = np.round(Y + 979, 1)
    assert 999 in values
    assert_array_equal(read(table(values=values)), values)


def test_whole_values_are_not_taken_for_days_of_the_month(read):
    months, counts = pd.date_range("2001", periods=N, freq="MS"), np.rint(Y).astype(int)
    series = read(table("{t:%Y},{t:%b},{y}", "year,month,count", times=months, values=counts))
    assert_array_equal(series, counts)
    assert_array_equal(series.index, months)


def test_a_format_allows_for_the_zeros_that_numbers_lose(read):
    days = pd.date_range("2005-01-01", periods=N)
    series = read(table("{t:%y%m%d},{y}", times=days), time_format="%y%m%d")
    assert_array_equal(series.index, days)


def test_an_excluded_spell_of_fast_sampling_does_not_set_the_step(read):
    times = np.union1d(np.arange(N), np.arange(200, 300) / 10)
    text = table("{t},{y}", "t,level", times=times, values=np.resize(Y, times.size))
    series = read(text, exclude=[(20, 30)])
    assert (series.size, series.count()) == (N, N - 11)
