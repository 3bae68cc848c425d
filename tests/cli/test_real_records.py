"""Public records, as their makers wrote them, against results found by other means."""

import json

import pytest

import gapfit
from gapfit.cli import main

TIDES = [f"--period={hours}h" for hours in (12.4206012, 12, 12.6583475, 23.9344697, 25.8193417)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "grid_points", "observed", "step"),
    [
        ("co2.csv", {}, 2284, 2225, 7 * 86400),
        ("co2_daily_mlo.csv", {}, 18074, 15211, 86400),
        ("co2_daily_mlo.csv", {"time": 4, "value": 5, "time_unit": "year"}, 18074, 15211, 86400),
        ("can1998.dtf", {"flag": 7, "bad": 2}, 8760, 8750, 3600),
        ("tuk_time_elev.dat", {}, 1584, 1510, 3600),
        ("P156.pbo.final_igs08.pos", {"value": 16}, 3202, 3196, 86400),
        ("H-H1_LOSC_4_V2-1126259446-32.hdf5", {}, 131072, 131072, 1 / 4096),
    ],
)
def test_the_grid_is_found(real_record, name, options, grid_points, observed, step):
    series = gapfit.read(real_record(name), **options)
    assert (series.size, series.count(), series.attrs["step"]) == (grid_points, observed, step)


@pytest.fixture
def fit(real_record, capsys):
    def run(name, *options):
        assert main(["fit", str(real_record(name)), *options, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_tide_at_tuktoyaktuk_is_foremans(fit):
    m2 = fit("tuk_time_elev.dat", *TIDES)["periods"][0]
    assert m2["amplitude"] == pytest.approx(0.5007, abs=2 * m2["amplitude_stderr"])
    assert m2["amplitude_stderr"] < 0.03


def test_a_station_moves_as_a_dense_fit_found(fit):
    options = "--value dN --time-unit mjd --poly 1 --period 1y --period 0.5y --clip 5"
    results = fit("P156.pbo.final_igs08.pos", *options.split(), "--step=55206", "--step=56726")
    trend = results["terms"][1]
    assert trend["low"] < 0.01180 < trend["high"]
    assert trend["stderr"] < 0.0003
    days = [cut["time"][:10] for cut in results["clipped"] if cut["time"].startswith("2012-01")]
    assert days == ["2012-01-25"]
