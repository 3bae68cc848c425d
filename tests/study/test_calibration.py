"""Errors that are exact for the simulated noise, and warnings as a user would see them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gapfit.study.figures.calibration import calibration
from gapfit.study.results.collect import Moments
from gapfit.study.results.scores import score_rows
from gapfit.study.settings.errors import ConfigError
from gapfit.study.stages.noise import draw_noise
from gapfit.study.tables import TABLES
from gapfit.study.tables.formats import as_csv

WALK = {"components": {"power_law": {"level": 0.01, "exponent": -2}}, "oversample": 64}
LOUDER = {"factor": 3, "window": {"type": "intervals", "at": [[100, 250]]}}
LINEAR = {"methods": {"ols": {}, "gls": {}}, "draws": 600, "chunk": 600, "windows__complete": False}


@pytest.mark.parametrize(
    ("changes", "flagged"),
    [
        ({"noise": WALK, "signal": {"step": {"time": 300}}}, False),
        ({"noise": WALK | {"oversample": 2}, "signal": {"polynomial": {"degree": 1}}}, True),
        ({"noise__louder": LOUDER}, True),
        ({"noise__louder": LOUDER | {"components": ["flicker"]}}, True),
        ({"noise__dof": 5}, False),
    ],
)
def test_linear_methods_report_their_scatter_and_a_bound_that_is_off_says_so(
    run_study, changes, flagged
):
    summary = run_study(**LINEAR, **changes)
    rows, bounds = score_rows(summary.main), TABLES["bounds"](summary)
    for row in rows:
        assert row["reported_over_scatter"] == pytest.approx(1, abs=3 / np.sqrt(1200))
    assert bounds.records[0]["sigma_ols"] > 0.999 * rows[0]["reported"]
    assert bool(bounds.notes) == flagged


def test_the_checks_of_the_residuals_count_as_warnings_where_fills_are_measured(run_study):
    study = {"noise__louder": LOUDER, "methods": {"gls": {}, "reml": {}}, "draws": 4}
    summary = run_study(measure={"fills": 1, "periodograms": 0}, **study)
    for row in TABLES["calibration"](summary).records:
        assert row["warned_share"] == 1
    notes = summary.main[0].methods[1].notes
    assert [n for text, n in notes.items() if text.startswith("The variance changes")] == [4]
    unchecked = run_study(measure={"periodograms": 0}, **study).main[0].methods[1]
    assert not any(text.startswith("The variance") for text in unchecked.notes)


def test_an_undetermined_constant_is_counted_apart_from_the_warnings(run_study):
    study = {"noise": WALK, "methods": {"reml": {}}, "draws": 3, "windows__holes": False}
    summary = run_study(signal={"polynomial": {"degree": 1}}, **study)
    assert "3 of 3 draws: the fit calls 'polynomial_0'" in TABLES["regression"](summary).notes[-1]
    constant, trend = score_rows(summary.main)
    assert (constant["undetermined_share"], trend["undetermined_share"]) == (1, 0)
    assert (constant["coverage"], constant["power"]) == (1, 0)
    assert constant["width_over_gls"] == constant["smallest"] == np.inf
    assert np.isfinite([constant["reported"], trend["width_over_gls"], trend["smallest"]]).all()
    table = TABLES["calibration"](summary)
    assert "unbounded" in table.cells[0] and ",inf," in as_csv(table)
    assert [text.get_text() for axes in calibration(summary).axes for text in axes.texts] == ["∞"]
    drawn = summary.main[0].methods[0].data
    assert drawn["half_width"][:, 1] == pytest.approx(1.96 * drawn["stderr"][:, 1], rel=1e-4)


def test_an_infinite_error_is_an_answer_that_holds(run_study):
    code = "def estimate(y, design, fs):\n    return [9, 9], [float('inf'), 1]\n"
    Path("open.py").write_text(code)
    summary = run_study(methods={"python": {"file": "open.py"}}, windows__holes=False)
    unbounded, bounded = score_rows(summary.main)
    assert (unbounded["failed"], unbounded["coverage"], unbounded["false_alarm"]) == (0, 1, 0)
    assert (unbounded["reported"], bounded["reported"], bounded["coverage"]) == (np.inf, 1, 0)
    for name in ("regression", "efficiency", "detection"):
        assert "unbounded" in TABLES[name](summary).cells[0]


def test_the_mean_width_of_a_band_that_was_once_open_is_infinite():
    moments = Moments()
    moments.add(np.array([[1, 1], [np.inf, 2], [1, 3]]))
    assert (moments.mean.tolist(), moments.std.tolist()) == ([np.inf, 2], [np.inf, 1])


def drawn(plan):
    return np.array(list(draw_noise(plan.works[0].noise.settings, range(40))))


def test_white_noise_with_dof_is_students(make_plan):
    samples = drawn(make_plan(noise={"components": {"power_law": {"level": 2}}, "dof": 3}))
    assert stats.kstest(samples.ravel() * np.sqrt(3), stats.t(3).cdf).pvalue > 0.001


def test_only_the_chosen_components_grow_louder(make_plan):
    white = {"type": "power_law", "level": 2}
    noise = {"components": {"a": white, "b": white}, "louder": LOUDER | {"components": ["b"]}}
    samples = drawn(make_plan(noise=noise))
    assert [samples[:, 100:250].var(), samples[:, 250:].var()] == pytest.approx([10, 2], rel=0.06)


def test_chosen_cases_run_alone_with_the_same_draws(make_plan):
    case = {"window": {"type": "complete"}}
    cases = {"a, 1": case, "b": case | {"methods": {"gls": {"find": ["steps"]}}}, "a, 2": case}
    study = {"windows": {}, "cases": cases, "tables": ["finds", "efficiency"]}
    whole, part = make_plan(**study), make_plan(**study, only_cases=["a*"])
    assert [work.experiment.name for work in part.works] == ["a, 1", "a, 2"]
    assert part.tasks.keys() < whole.tasks.keys()
    assert set(whole.tables) - set(part.tables) == {"finds"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise__louder": LOUDER | {"components": ["whit"]}}, "did you mean `white`"),
        ({"noise__louder": LOUDER | {"components": ["white"], "known": True}}, "louder.known"),
        ({"noise__louder": {"factor": 2}}, "window"),
        ({"noise__dof": 2}, "noise.dof"),
        ({"only_cases": ["none"]}, "no case matches `none`"),
    ],
)
def test_noise_and_cases_that_make_no_study_are_refused(make_plan, change, message):
    with pytest.raises(ConfigError, match=message):
        make_plan(**change)
