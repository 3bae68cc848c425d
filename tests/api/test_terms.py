"""Terms, and what a fit knows because of them."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gapfit
from gapfit import noise, terms

N = 1001
DAYS = pd.date_range("2020-01-01", periods=N)
T = np.arange(N, dtype=float)
FAST = {"method": "karma", "order": 0}


def white(n=N, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def design_of(y, *listed, **options):
    return gapfit.fit(y, list(listed), **FAST, **options).record.design


@pytest.fixture(scope="module")
def station():
    since = np.maximum(T - 600, 0)
    y = 3 + 2 * (T - 500) / 365.25 + 4 * np.cos(2 * np.pi * T / 91 - 1) + 5 * (T >= 366)
    y = pd.Series(y + 6 * np.log1p(since / 30) + 0.5 * white(seed=1) + 0.1 * white(), DAYS)
    y.iloc[[200, 700]] += 9
    y.attrs["unit"] = "mm"
    listed = [
        terms.Polynomial(1),
        terms.Sinusoid(period="91d", epoch="2020-01-01", name="season"),
        terms.Step("2021-01-01"),
        terms.Decay(DAYS[600], timedelta(days=30), name="quake"),
        terms.Columns(
            pd.Series(white(N + 20, 1), pd.date_range(DAYS[0], periods=N + 20), name="heat")
        ),
        terms.Outliers(),
    ]
    return gapfit.fit(y.drop(DAYS[100:120]), listed, noise=noise.Spline())


def test_the_rows_have_names_units_and_the_truth(station):
    assert dict(zip(station.names, station.units, strict=True)) == {
        "constant": "mm",
        "trend": "mm/year",
        "season cos 91d": "mm",
        "season sin 91d": "mm",
        "step 2021-01-01": "mm",
        "quake decay 2021-08-23 log 30d": "mm",
        "heat": "mm/unit of heat",
    }
    truth = [3, 2, 4 * np.cos(1), 4 * np.sin(1), 5, 6, 0.5]
    assert np.all(np.abs(station.beta - truth) < 4 * station.stderr)
    assert "trend [mm/year]" in station.summary()


def test_a_sinusoid_has_an_amplitude_and_a_phase(station):
    wave, error = station.sinusoids.loc["season"], 0.1 * np.sqrt(2 / N)
    assert wave["frequency"] == pytest.approx(1 / (91 * 86400))
    assert wave["amplitude"] == pytest.approx(4, abs=4 * error)
    assert wave["phase"] == pytest.approx(1, abs=error)
    assert wave["amplitude_stderr"] == pytest.approx(error, rel=0.25)


def test_outliers_are_listed_and_filled(station):
    found = station.found
    assert found["time"].tolist() == list(DAYS[[200, 700]]) and set(found["kind"]) == {"outlier"}
    assert_allclose(found["estimate"], 9, atol=0.4)
    assert np.isnan(station.residuals[[200, 700]]).all()


def test_terms_survive_saving(station, tmp_path):
    station.save(tmp_path / "fit.h5")
    loaded = gapfit.load(tmp_path / "fit.h5")
    assert (loaded.summary(), loaded.units) == (station.summary(), station.units)
    for table in (lambda f: f.sinusoids, lambda f: f.found, lambda f: f.predict(20)):
        pd.testing.assert_frame_equal(table(loaded), table(station), check_exact=True)


def test_the_columns_of_a_bare_array_are_in_index_over_fs():
    t = T / 4
    found = design_of(
        white(),
        terms.Polynomial(2, epoch=10),
        terms.Sinusoid(frequency=0.3, epoch=0),
        terms.Step(50),
        terms.Ramp(100.1),
        terms.Decay(-5, 20),
        terms.Decay(150, 7, "exp"),
        fs=4,
    )
    expected = [t**0, t - 10, (t - 10) ** 2, np.cos(0.6 * np.pi * t), np.sin(0.6 * np.pi * t)]
    expected += [t >= 50, np.maximum(t - 100.1, 0), np.log1p((t + 5) / 20)]
    expected.append(1 - np.exp(-np.maximum(t - 150, 0) / 7))
    assert_allclose(found, np.column_stack(expected), atol=1e-9)


@pytest.mark.parametrize(
    "given",
    [
        {"period": "12h"},
        {"period": pd.Timedelta(hours=12)},
        {"period": np.timedelta64(720, "m")},
        {"frequency": "2/d"},
        {"frequency": 2},
    ],
)
def test_each_way_to_give_a_frequency_means_the_same(given):
    y = pd.Series(white(), pd.date_range("2020", periods=N, freq="h"))
    cosine = design_of(y, terms.Sinusoid(**given), fs=24)[:, 0]
    assert_allclose(cosine, np.cos(2 * np.pi * (T - 500) / 12), atol=1e-9)


def test_a_date_without_a_zone_is_on_the_clock_of_the_index():
    y = pd.Series(white(), pd.date_range("2020", periods=N, freq="h", tz="Asia/Tokyo"))
    assert design_of(y, terms.Step("2020-01-02")).argmax() == 24
    assert design_of(y, terms.Step("2020-01-02T00:00Z")).argmax() == 33


def test_a_list_is_a_matrix_unless_it_holds_a_term():
    y, x = white(50), white(50, 1)
    assert gapfit.fit(y, np.column_stack([x, x**2]).tolist(), **FAST).names == ("x0", "x1")
    named = terms.Columns(x**3, name="cube")
    fit = gapfit.fit(y, [terms.Polynomial(0), x, x**2, named], **FAST)
    assert fit.names == ("constant", "x1", "x2", "cube")


def test_a_bare_array_follows_the_rows_of_y():
    y = pd.Series(white(), DAYS).drop(DAYS[5:9])[::-1]
    found = design_of(y, terms.Polynomial(0), y.index.day.to_numpy())[:, 1]
    assert_array_equal(found, np.where(DAYS.isin(y.index), DAYS.day, np.nan))


MONTHS = pd.date_range("1990", periods=120, freq="MS")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (MONTHS + pd.Timedelta(days=14), MONTHS),
        (MONTHS, MONTHS + pd.offsets.MonthEnd()),
        (MONTHS + pd.offsets.MonthEnd(), MONTHS.to_period("M")),
        (DAYS[:120] + pd.Timedelta(hours=12), DAYS[:120]),
        (DAYS[:120], DAYS[:120] + pd.Timedelta(hours=12)),
        (T[:120] / 10, T[:120] / 10 + 0.001),
    ],
)
def test_a_regressor_is_matched_by_time_and_not_by_stamp(ours, theirs):
    x = pd.Series(white(120, 1), theirs)
    fit = gapfit.fit(pd.Series(white(120), ours).iloc[7:110], [terms.Columns(x[::-1])], **FAST)
    assert_array_equal(fit.record.design[:, 0], x.iloc[7:110])
    assert_array_equal(fit.predict(10)["model"], x.iloc[110:] * fit.beta[0])
    assert_allclose(fit.predict(10).index.to_numpy().astype(float), np.array(ours[110:], float))
    assert not any("Matching" in text for text in fit.warnings)


def test_a_finer_regressor_is_averaged_over_months_and_that_is_said():
    daily = pd.Series(white(3652), pd.date_range("1990", periods=3652), name="p")
    fit = gapfit.fit(pd.Series(white(120), MONTHS), [terms.Columns(daily)], **FAST)
    assert_allclose(fit.record.design[:, 0], daily.resample("MS").mean())
    assert any("'p'" in text and "mean was taken" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        (lambda: [terms.Sinusoid(period=365)], "needs a unit"),
        (lambda: [terms.Sinusoid(period="2d")], r"Sinusoid\(period='2d'\) is at or past"),
        (lambda: [terms.Sinusoid()], "period= or frequency="),
        (lambda: [terms.Sinusoid(period="7d"), terms.Sinusoid(period="1week")], "repeats"),
        (lambda: [terms.Step(500)], "must be one"),
        (lambda: [terms.Step("01/02/2021")], "such as '2012-01-25'"),
        (lambda: [terms.Step("2019-01-01")], "both sides"),
        (lambda: [terms.Ramp("2030-01-01")], "samples after it"),
        (lambda: [terms.Decay("2021-01-01", "1d", "linear")], "'log' or 'exp'"),
        (lambda: [terms.Polynomial(1), terms.Polynomial(0)], "row named 'constant'"),
        (lambda: [terms.Polynomial(1.5)], "whole number"),
        (lambda: [terms.Polynomial], "call it"),
        (lambda: [terms.Outliers(0)], "from 2 up"),
        (lambda: [terms.Columns(np.ones(7))], "lengths differ"),
        (lambda: [terms.Columns(pd.Series(T, DAYS, name="p")[::2])], "'p' has no value at 500"),
        (lambda: [terms.Columns(pd.Series(T, T / 2))], "times are numbers"),
    ],
)
def test_a_bad_term_is_refused_by_cause(listed, cause):
    with pytest.raises(ValueError, match=cause):
        gapfit.fit(pd.Series(white(), DAYS), listed())


def test_the_spline_is_the_default_noise_and_belongs_to_reml(problem):
    assert_array_equal(problem.fit("reml", noise=noise.Spline()).cov, problem.fit("reml").cov)
    with pytest.raises(ValueError, match="does not use the option noise"):
        problem.fit("karma", noise=noise.Spline())
    with pytest.raises(ValueError, match=r"gapfit\.noise"):
        problem.fit("reml", noise="spline")
