"""The ways in which loggers, archives and spreadsheets lay out their tables."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gapfit
from gapfit import terms
from gapfit.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 200
Y = np.round(20 + np.random.default_rng(0).standard_normal(N), 2)
HOURS = pd.date_range("2021-06-21", periods=N, freq="h")
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "a.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return gapfit.read(tmp_path / "a.txt", **options)

    return read


def rows(form, times=HOURS, values=Y):
    return [form.format(t=t, y=y) for t, y in zip(times, values, strict=False)]


def said(series):
    return " ".join(series.attrs["warnings"])


@pytest.mark.parametrize("minutes", [[4.55], [0, 600], [-3], [60 * N - 5], range(7, 9000, 331)])
def test_a_logger_s_events_are_passed_over(read, minutes):
    events = rows("{t},,Logged", HOURS[0] + pd.to_timedelta(minutes, "min"))
    head = '"Date Time, GMT-04:00","Temp, °C (LGR S/N: 111, SEN S/N: 111)","Stopped (LGR S/N: 111)"'
    series = read(head, *sorted(rows("{t},{y},") + events))
    assert_array_equal(series, Y)
    assert_array_equal(series.index, HOURS)
    assert (series.attrs["unit"], said(series)) == ("°C", "")


@pytest.mark.parametrize("mark", [",", "\t"])
def test_a_number_sign_may_name_the_row_numbers(read, mark):
    lines = [f"{k}{mark}{row}" for k, row in enumerate(rows(f"{{t}}{mark}{{y}}"), 1)]
    head = [f"Plot Title: pond{mark}", mark.join(["#", "Date Time", "Temp (K)"])]
    series = read(*head, *lines)
    assert (series.name, series.count()) == ("Temp (K)", N)
    with pytest.raises(ValueError, match=r"row 3.*'about 20"):
        read(*head, lines[0].replace(f"{mark}20.", f"{mark}about 20."), *lines[1:])


def test_empty_rows_on_the_grid_are_gaps(read):
    cells = np.where(np.arange(N) % 6 == 1, Y.astype(str), "")
    series = read("time,h", *rows("{t},{y}", values=cells))
    assert (series.size, series.count(), series.attrs["step"]) == (N, 34, 3600)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("level (m)", "m"),
        ("flow (1000 m3/s)", "1000 m3/s"),
        ("level, mm", "mm"),
        ("level (10123456)", None),
        ("level (SN 4711)", None),
        ("RH, % (#20412)", "%"),
        ("anomaly (1981-2010)", None),
    ],
)
def test_a_serial_number_is_no_unit(read, name, unit):
    assert read(f'time,"{name}"', *rows("{t},{y}")).attrs["unit"] == unit


def test_a_row_of_field_widths_is_no_row_of_units(read):
    series = read("agency\tdatetime\tflow", "5s\t20d\t14n", *rows("USGS\t{t}\t{y}"))
    assert (series.name, series.attrs["unit"], series.count()) == ("flow", None, N)


def test_a_header_may_end_in_a_bar(read):
    head = [" Format      IAGA-2002      |", "DATE       TIME     DOY  XXXX   XXXY   |"]
    assert_array_equal(read(*head, *rows("{t} {t:%j}  {y}  3{y}"), value="XXXX"), Y)


@pytest.mark.parametrize("year", [2001, 2004])
@pytest.mark.parametrize(
    ("head", "form", "last", "options"),
    [
        ("Year DoY Hour NEE", "{t:%Y %j %H} {y}", "{year} {past} 0 1", {}),
        ("Year DoY Hour NEE", "{t:%Y %j %H} {y}", "{year} {days} 24 1", {}),
        ("Year DoY hhmm NEE", "{t:%Y %j %H%M} {y}", "{year} {days} 2400 1", {}),
        ("time,NEE", "{t},{y}", "{year}-12-31 24:00:00,1", {}),
        (
            "time,NEE",
            "{t:%Y_%j %H:%M},{y}",
            "{year}_{days} 24:00,1",
            {"time_format": "%Y_%j %H:%M"},
        ),
    ],
)
def test_the_midnight_that_ends_a_year(read, year, head, form, last, options):
    times, days = pd.date_range(end=str(year + 1), periods=N, freq="h"), 365 + (year == 2004)
    last = last.format(year=year, days=days, past=days + 1)
    assert_array_equal(read(head, *rows(form, times[:-1]), last, **options).index, times)


def test_a_day_past_the_year_is_still_refused_at_other_hours(read):
    times = pd.date_range(end="2002", periods=N, freq="h")
    with pytest.raises(ValueError, match="no such date"):
        read("Year DoY Hour NEE", *rows("{t:%Y %j %H} {y}", times[:-1]), "2001 366 5 1")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("year BP", "year"),
        ("Year (B.P.)", "year"),
        ("cal yr BP", "year"),
        ("age_calBP", "year"),
        ("Age [yr b2k]", "year"),
        ("ka", "kyr"),
        ("Age (ka BP)", "kyr"),
        ("age_kyrBP", "kyr"),
        ("Time (Ma)", "Myr"),
        ("Age Ma", "Myr"),
        ("age", None),
    ],
)
def test_ages_stay_numbers(read, name, unit):
    series = read(f"{name},temp", *rows("{t},{y}", range(1700, 1700 + N)))
    assert_array_equal(series.index, 1700.0 + np.arange(N))
    assert series.attrs["time_unit"] == unit and "run backwards" in said(series)


@pytest.mark.parametrize(
    ("head", "joiner", "rest"),
    [
        (["Year", *MONTHS, "J-D"], ",", ["***"] * 5),
        (["YEAR", *map(str.upper, MONTHS), "ANN"], " ", []),
        (["year", *map(str, range(1, 13)), "mean"], ";", [""] * 5),
        ([], " ", ["NA"] * 5),
    ],
)
def test_a_row_a_year_and_a_column_a_month(read, head, joiner, rest):
    years = [[1961 + k, *Y[12 * k : 12 * k + 12], Y[k] + 1] for k in range(16)]
    lines = [joiner.join(map(str, row)) for row in [head, *years, [1977, *Y[192:], *rest]]]
    series = read(*lines)
    assert_array_equal(series, Y)
    assert_array_equal(series.index, pd.date_range("1961", periods=N, freq="MS"))
    assert ("taken for its months" in said(series)) == (not head)
    if rest:
        assert_array_equal(read(*lines, value=2, missing="***"), Y[::12])


def test_a_table_of_months_may_state_its_span_and_its_marker(read):
    cells = np.append(Y, [-99.99] * 4).reshape(17, 12)
    years = [f"{1961 + k}" + "".join(f"{y:7.2f}" for y in row) for k, row in enumerate(cells)]
    series = read("1961 1977", *years, " -99.99", " An index", missing=-99.99)
    assert_array_equal(series.dropna(), Y)
    assert series.index[0] == pd.Timestamp("1961-01-01")


def test_the_only_negative_value_may_be_a_marker_and_true_zeros_are_not(read):
    rng = np.random.default_rng(1)
    spots = rng.poisson(np.maximum(60 * np.sin(np.arange(N) / 15), 0))
    assert said(read("time,n", *rows("{t},{y}", values=spots))) == ""
    rain = np.round(rng.exponential(4, N) * (rng.random(N) < 0.3), 1)
    assert said(read("time,n", *rows("{t},{y}", values=rain))) == ""
    spots[::7] = -1
    lines = ["time,n", *rows("{t},{y}", values=spots)]
    with pytest.raises(ValueError, match=r"only negative value \(29 in all\).*missing= -1.*keep_m"):
        read(*lines)
    assert_array_equal(read(*lines, keep_markers=True), spots)
    series = read(*lines, missing=-1)
    assert (series.count(), said(series)) == (N - 29, "")


def test_a_declared_marker_that_matches_nothing_is_warned_of(read):
    series = read("time,h", *rows("{t},{y}"), missing=[-999, "M", "NA", Y[3]])
    assert [text.split()[1] for text in series.attrs["warnings"]] == ["-999", "M"]


def test_scale_and_unit(read):
    lines = ["time,level (m)", *rows("{t},{y}")]
    series = read(*lines, scale=1000, unit="mm", missing=Y[3])
    assert_array_equal(series, np.where(Y[3] == Y, np.nan, 1000 * Y))
    assert (series.name, series.attrs["unit"], said(series)) == ("level (mm)", "mm", "")
    assert read(*lines, scale=1000).attrs["unit"] == "0.001 m"
    assert "converts nothing" in said(read(*lines, unit="mm"))
    with pytest.raises(ValueError, match="scale= must be a finite number"):
        read(*lines, scale=0)


@pytest.mark.parametrize(
    ("minutes", "jitter", "shift"),
    [([10], 0, "10 min"), ([-25, 40, 3], 0, "25 min"), ([30], 0, "30 min"), ([17], 2, "1")],
)
def test_terms_use_the_true_times_after_a_restart(read, minutes, jitter, shift, tmp_path):
    rng, hours = np.random.default_rng(0), np.arange(800.0)
    for k, late in enumerate(minutes, 1):
        hours[200 * k :] += 50 * (k % 2) + late / 60
    seconds = np.rint(3600 * hours) + rng.integers(-jitter, jitter + 1, 800)
    times = HOURS[0] + pd.to_timedelta(seconds, "s")

    def truth(hours):
        return np.cos(2 * np.pi * hours / 12.42) + (hours >= seconds[200] / 3600)

    values = truth(seconds / 3600) + 0.003 * rng.standard_normal(800)
    series = read("time,level", *rows("{t},{y}", times, values))
    assert series.attrs["step"] == 3600 and f"shifts by {shift}" in said(series)
    assert_allclose((series.dropna().index - times).total_seconds(), 0, atol=1.5 * jitter + 1e-3)
    design = [terms.Polynomial(0), terms.Sinusoid(period="12.42h", epoch=HOURS[0])]
    fit = gapfit.fit(series, [*design, terms.Step(times[200])], method="karma", order=1)
    assert_allclose(fit.beta, [0, 1, 0, 1], atol=1e-3)
    fit.save(tmp_path / "fit.h5")
    loaded = gapfit.load(tmp_path / "fit.h5")
    assert "sampling shifts" in loaded.warnings[0]
    assert_allclose(loaded.predict(5)["model"], truth(hours[-1] + np.arange(1, 6)), atol=2e-3)


def test_rounded_stamps_are_no_restarts(read):
    series = read("t (s),level", *rows("{t},{y}", np.rint(100.02 * np.arange(N))))
    assert series.attrs["step"] == pytest.approx(100.02, abs=1e-3) and said(series) == ""


@pytest.mark.parametrize("frequency", ["M", "Q", "D", "Y"])
def test_periods_in_parquet(tmp_path, frequency):
    periods = pd.period_range("1990-01", periods=N, freq=frequency, name="when")
    pd.DataFrame({"v": Y}, periods).to_parquet(tmp_path / "a.parquet")
    assert_array_equal(gapfit.read(tmp_path / "a.parquet").index, periods.to_timestamp())


@pytest.mark.parametrize(
    ("stored", "refused"), [("<v />", True), ("<v>0</v>", True), ("<v>20.5</v>", False)]
)
def test_formulas_need_a_stored_value(tmp_path, stored, refused):
    book = openpyxl.Workbook()
    book.active.append(["time", "a", "b"])
    for k, (time, y) in enumerate(zip(HOURS, Y, strict=True)):
        book.active.append([time, y, "=B2+1" if k > 150 else y])
    book.save(tmp_path / "raw.xlsx")
    with zipfile.ZipFile(tmp_path / "raw.xlsx") as old, zipfile.ZipFile(tmp_path / "a", "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, text.replace(b"<v />", stored.encode()))
    assert gapfit.read(tmp_path / "a", value="a").count() == N
    if refused:
        with pytest.raises(ValueError, match=r"row 153, column 3 .*49 in all.*recalculate"):
            gapfit.read(tmp_path / "a", value="b")
    else:
        assert gapfit.read(tmp_path / "a", value="b").iloc[-1] == 20.5


def test_the_terms_in_the_header_of_a_mom_file(read, tmp_path, capsys):
    mjd = 55000.0 + np.arange(1500)
    since = np.maximum(mjd[:, None] - [55400, 55800, 56100], 0)
    y = 2 * (mjd - mjd.mean()) / 365.25 - 30 * (mjd >= 55400) + 4 * np.log1p(since[:, 0] / 10)
    y += 3 * since[:, 1] / 365.25 - 5 * np.expm1(-since[:, 2] / 50)
    y += 0.01 * np.random.default_rng(0).standard_normal(y.size)
    head = ["sampling period 1.0", "offset 55400.0", "log 55400 10", "break 55800", "exp 56100 50"]
    head += ["offset 55399.5", "offset 51000", "tanh 55600 20"]
    series = read(*(f"# {line}" for line in head), *rows("{t} {y}", mjd, y))
    assert "'# log 55400 10' is Decay('2010-07-23', '10d', 'log')" in said(series)

    def run(*flags):
        fixed = ["--poly", "1", "--method", "karma", "--scale", "10", "--unit", "mm", "--json"]
        assert main(["fit", str(tmp_path / "a.txt"), *fixed, *flags]) == 0
        results = json.loads(capsys.readouterr().out)
        return results["terms"][1:], " ".join(results["warnings"])

    flags = "--step 55400.0 --decay 55400 10d --ramp 55800 --decay 56100 exp:50d"
    assert len(run("--no-header-terms")[0]) == 1
    for given in ([], ["--header-terms", "--step", "2010-07-23"], flags.split()):
        fitted, warnings = run(*given)
        estimates = sorted(row["estimate"] for row in fitted)
        assert_allclose(estimates, [-300, 20, 30, 40, 50], atol=0.2)
        assert fitted[0]["unit"] == "mm/year"
        assert "'# offset 51000' is not fitted" in warnings and "'# tanh 55600 20' is" in warnings
