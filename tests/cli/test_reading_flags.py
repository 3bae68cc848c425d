"""Flags for reading, and the terms that come from files."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gapfit.cli import main
from gapfit.io.events import read_events
from gapfit.io.options import Known
from gapfit.network.settings import NetworkConfig, request_of

N = 300
DAYS = pd.date_range("2021-01-01", periods=N)
X, NOISE = np.random.default_rng(0).standard_normal((2, N))
AFTER = np.arange(N) >= 120  # from 2021-05-01, MJD 59335
QUICK = ("--method", "karma", "--order", "1")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fit(capsys):
    def fit(*flags):
        status, printed = main(["fit", *flags, "--json"]), capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return fit


@pytest.fixture
def refusal(capsys):
    def refusal(*flags):
        assert main(["fit", *flags]) == 1
        return capsys.readouterr().err

    return refusal


def write(name, index=DAYS, **columns):
    pd.DataFrame(columns, index).to_csv(name, index_label="time")


def estimates(results):
    return {term["name"]: term["estimate"] for term in results["terms"][1:]}


def test_a_regressor_at_two_lags(fit, refusal):
    months = pd.date_range("1990", periods=N, freq="MS")
    write("x.csv", months, x=X)
    write("y.csv", months, y=2 * np.roll(X, 3) - np.roll(X, 5) + 0.01 * NOISE)
    flags = ["y.csv", "--regressor-file", "x.csv", "lag=3mo", "--regressor-file", "x.csv", "lag=5"]
    assert "--drop-incomplete" in refusal(*flags, *QUICK)
    results = fit(*flags, "--drop-incomplete", *QUICK)
    assert estimates(results) == pytest.approx({"x": 2, "x (lag 5)": -1}, abs=0.01)


@pytest.mark.parametrize(("value", "advice"), [(1, "--missing 0"), (0, "--flag 3 --bad 0")])
def test_errors_of_zero_are_refused_with_advice_that_loses_no_value(fit, refusal, value, advice):
    y, sigma = 1 + NOISE, np.where(np.arange(N) % 30 == 9, 0, 1 + X**2 / 9)
    y[5] = value
    write("a.csv", y=y, sigma=sigma)
    flags = ["a.csv", "--value", "y", "--sigma", "sigma", "--noise", "white"]
    message = refusal(*flags)
    assert "is 0 (10 in all)" in message and message.strip().endswith(advice)
    assert fit(*flags, *advice.split())["observed"] == N - 10


def test_each_channel_of_hector_s_netcdf_gets_its_own_offsets(fit):
    since = np.maximum(np.arange(N) - 120, 0)
    with netCDF4.Dataset("a.ncf", "w") as file:
        file.createDimension("time", None)
        file.createDimension("n_offset", 2)
        series = {"time": 59215.0 + np.arange(N), "e": 5 * AFTER + 0.01 * NOISE}
        series["u"] = 3 * AFTER + 2 * np.log1p(since / 10) - (np.arange(N) >= 200) + 0.01 * NOISE
        offsets = {"offset_time": [59335, 59415], "offset_amp_e": [0, np.nan]}
        offsets |= {"psr_tau_u": [10, np.nan], "psr_log_or_exp_u": [0, -1]}
        for dimension, arrays in (("time", series), ("n_offset", offsets)):
            for name, values in arrays.items():
                file.createVariable(name, "f8", (dimension,))[:] = values
        file["time"].units = file["offset_time"].units = "days since 1858-11-17 00:00:00"
    for value, sizes in (("e", [5]), ("u", [3, 2, -1])):
        found = estimates(fit("a.ncf", "--value", value, *QUICK))
        assert_allclose(list(found.values()), sizes, atol=0.02)
    assert estimates(fit("a.ncf", "--value", "e", "--no-header-terms", *QUICK)) == {}


def test_both_kinds_of_tenv_share_one_run(fit):
    years = np.arange(N) / 365.25
    east, north, up = (0.99 + rate * years + 1e-4 * NOISE for rate in (0.02, -0.01, 0.003))
    lines = {"A.tenv": [], "B.tenv": [], "C.tenv3": []}
    for k, day in enumerate(DAYS):
        start = f"SITE {day:%y%b%d} {2021 + years[k]:.4f} {59215 + k} 2138 {k % 7}".upper()
        end = "0.18 0.001 0.002 0.003 0.05 -0.5 0.04"
        plain = f"{east[k]:.6f} {north[k]:.6f} {up[k]:.6f}"
        parts = " ".join(f"{part[k] // 1:.0f} {part[k] % 1:.6f}" for part in (east, north, up))
        lines["A.tenv"].append(f"{start} {plain} {end}")
        lines["B.tenv"].append(f"{start} 11.9 {plain} {end}")
        lines["C.tenv3"].append(f"{start} 11.9 {parts} {end} 38.6 -112.8 1687.3")
    names = "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) "
    names += "____up(m) _ant(m) sig_e(m) sig_n(m) sig_u(m) __corr_en __corr_eu __corr_nu "
    lines["C.tenv3"].insert(0, names + "_latitude(deg) _longitude(deg) __height(m)")
    for name, rows in lines.items():
        Path(name).write_text("\n".join(rows))
    flags = "--value east --value up --sigma sig_e --sigma sig_u --poly 1 --noise white --brief"
    fit(*lines, *flags.split(), "--scale", "1000", "--unit", "mm", "--out", "out")
    trends = pd.read_csv("out/table.csv").query("name == 'trend'")
    assert_allclose(trends["estimate"], [20, 3] * 3, atol=0.1)
    assert set(trends["unit"]) == {"mm/year"}


@pytest.mark.parametrize(
    ("text", "events"),
    [
        ("station,time\nA,14/02/2021\nA,04/03/2021 06:30", ["2021-02-14", "2021-03-04 06:30"]),
        ("A;02/14/2021\nA;04/03/2021", ["2021-02-14", "2021-04-03"]),
        (
            "A  21MAR04  1  Antenna_Changed\nA  94SEP15  2  310.0 95.1 6.6 x1",
            ["2021-03-04", "1994-09-15"],
        ),
        ('date,time,site,note\n4 Mar 2021,12:00,A,"new\nmast"', ["2021-03-04 12:00"]),
    ],
)
def test_the_dates_of_events_are_read_as_in_a_record(text, events):
    Path("events").write_text(text)
    assert read_events(Path("events")) == [("A", Known(time)) for time in events]


def test_the_dates_of_events_may_need_their_order(fit, refusal):
    write("a.csv", y=5 * AFTER + 0.01 * NOISE)
    Path("events").write_text("time\n01/05/2021\n")
    flags = ["a.csv", "--events", "events", *QUICK]
    assert "--date-order" in refusal(*flags)
    assert_allclose([*estimates(fit(*flags, "--date-order", "dmy")).values()], [5], atol=0.01)
    Path("events").write_text("a,14/02/2021\na,15/02/2021\na,02/16/2021\n")
    assert "line 3" in refusal(*flags)


@pytest.mark.parametrize(
    "index",
    [DAYS, pd.date_range("2021", periods=N, freq="h", tz="Asia/Tokyo"), 1e-7 * np.arange(N)],
)
def test_found_steps_are_read_back_as_events(fit, refusal, index):
    write("#1, a.csv", index, y=9 * AFTER + NOISE)
    flags = ["#1, a.csv", "--noise", "white", "--brief"]
    (found,) = fit(*flags, "--find", "steps", "--out", "out")["found"]
    flags += ["--events", "out/found-events.csv"]
    assert_allclose([*estimates(fit(*flags)).values()], [found["estimate"]], rtol=1e-9)
    assert "would overwrite the input" in refusal(*flags, "--out", "out")


def test_the_steps_of_all_series_are_gathered_in_one_file(fit, refusal):
    write("a.csv", e=9 * AFTER + NOISE, n=X)
    write("b.csv", e=X, n=NOISE - 9 * AFTER[::-1])
    flags = ["a.csv", "b.csv", "--value", "e", "--value", "n", "--noise", "white", "--brief"]
    fit(*flags, "--find", "steps", "--separate", "--out", "out")
    flags += ["--events", "out/found-events.csv"]
    assert "give a copy" in refusal(*flags, "--out", "out")
    fit(*flags, "--out", "again")
    steps = pd.read_csv("again/table.csv").query("name.str.startswith('step')", engine="python")
    assert steps[["series", "name"]].to_numpy().tolist() == [
        ["a:e", "step 2021-05-01"],
        ["b:n", "step 2021-06-30"],
    ]


def test_a_network_s_config_takes_the_options_for_reading():
    given = {"drop-text": True, "numeric_time": "true", "header_terms": False}
    request = request_of(NetworkConfig.of({"fit": given}).fit)
    assert request.sources.options.drop_text and request.sources.options.numeric_time
    assert not request.terms.header_terms
    assert request_of({}).terms.header_terms
