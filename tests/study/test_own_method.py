"""A user's estimator in a study, and the rivals that come as such."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import gapfit
from gapfit.study.results.scores import score_rows
from gapfit.study.settings.errors import ConfigError
from gapfit.study.tables import TABLES
from gapfit.study.tables.formats import as_markdown

PLAIN = """
import numpy as np

def estimate(y, design, fs, shrink=1.0):
    seen = ~np.isnan(y)
    assert seen.sum() == 540 and fs == 1
    beta = np.linalg.lstsq(design[seen], y[seen])[0]
    y[:], design[:] = 0, 0
    return shrink * beta, np.full(2, 0.1)
"""
MINE = {"type": "python", "file": "mine.py"}


@pytest.fixture
def run_own(run_study):
    def run(source, others=None, **entry):
        Path("mine.py").write_text(source)
        methods = {"mine": MINE | entry, **(others or {})}
        return run_study(methods=methods, windows__complete=False)

    return run


def test_it_sees_the_same_draws_and_may_spoil_its_arguments(run_own):
    summary = run_own(PLAIN, {"ols": {}})
    mine, ols = summary.main[0].methods
    np.testing.assert_allclose(mine.data["beta"], ols.data["beta"], rtol=1e-10)
    assert TABLES["detection"](summary).notes == ()


def test_it_may_return_a_fit(run_own):
    source = "import gapfit\nestimate = lambda y, X, fs: gapfit.fit(y, X, method='karma', order=4)"
    mine, karma = run_own(source, {"karma": {"order": 4}}).main[0].methods
    for name in ("beta", "stderr", "half_width", "psd_ratio_mean"):
        np.testing.assert_allclose(mine.data[name], karma.data[name], rtol=1e-9)


def test_false_alarms_of_a_biased_method_come_from_draws_with_no_signal(run_own):
    summary = run_own(PLAIN, options={"shrink": "3e-1"})
    row = score_rows(summary.main)[1]
    assert row["mean"] == pytest.approx(-0.6, abs=0.05)
    assert (row["coverage"], row["false_alarm"], row["power"]) == (0, 0, 1)
    assert "change with the signal" in TABLES["detection"](summary).notes[0]


@pytest.mark.parametrize(
    ("body", "quoted"),
    [
        ("return {}['level']", "KeyError: 'level' (mine.py, line 2)"),
        ("raise SystemExit('no')", "SystemExit: no"),
        ("pass", "not NoneType"),
        ("return [1, 2, 3], [1, 1, 1]", "beta has the shape (3,), for 2 columns"),
        ("return y @ design, [1, 1]", "beta is not finite"),
        ("return [1, 2], [1, -1]", "stderr is negative"),
    ],
)
def test_a_fault_is_a_failed_draw_and_is_quoted(run_own, body, quoted):
    summary = run_own(f"def estimate(y, design, fs):\n    {body}\n")
    assert score_rows(summary.main)[0]["failed"] == 6
    assert quoted in as_markdown(TABLES["regression"](summary))


@pytest.mark.parametrize("edited", ["mine.py", "helper.py", "kit/part.py"])
def test_an_edit_renames_its_own_jobs_alone(make_plan, edited):
    Path("kit").mkdir()
    sources = {"mine.py": f"import helper\n{PLAIN}", "helper.py": "import kit", "kit/part.py": ""}
    for name, source in (sources | {"kit/__init__.py": "from . import part"}).items():
        Path(name).write_text(source)
    before = make_plan(methods__mine=MINE).tasks
    Path(edited).write_text(f"{sources[edited]}\nLEVEL = 2\n")
    after = make_plan(methods__mine=MINE).tasks
    assert {task.stage for key, task in after.items() if key not in before} == {"python"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def estimat(): ...", "defines no `estimate`; did you mean `estimat`"),
        ("\ndef estimate(:", "mine.py, line 2"),
        ("from . import estimate", "relative import"),
    ],
)
def test_a_file_that_cannot_serve_is_refused_before_any_job(make_plan, source, message):
    Path("mine.py").write_text(source)
    with pytest.raises(ConfigError, match=f"methods.mine: .*{message}"):
        make_plan(methods__mine=MINE)


@pytest.mark.parametrize("name", ["interpolate", "inpaint"])
def test_the_rivals_give_the_textbook_answer_in_white_noise(repository, name):
    rival = runpy.run_path(str(repository / "workflow" / "studies" / "rivals.py"))[name]
    design = 1e-6 * np.cos(0.3 * np.arange(4000))[:, None]
    y = design @ [5e6] + gapfit.simulate(lambda f: 2 + 0 * f, 4000)
    y[100::200] = np.nan
    beta, stderr = rival(y, design, 1.0, segments=64)
    assert stderr[0] == pytest.approx(1e6 * np.sqrt(2 / 4000), rel=0.2)
    assert beta[0] == pytest.approx(5e6, abs=3 * stderr[0])
