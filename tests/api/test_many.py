import multiprocessing
import os
import re
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import gapfit
from gapfit import noise, terms
from gapfit.batch.workers import Lost, in_workers

N, LINE = 300, [terms.Polynomial(1)]


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((N, 3)) + np.outer(np.arange(N), [0.01, 0.02, 0.03])
    values[40:60, 1] = np.nan
    return pd.DataFrame(values, columns=["e", "n", "u"])


def test_each_fit_is_that_of_its_series_alone(frame):
    design = {"e": LINE, "n": [*LINE, terms.Step(100)], "u": None}
    noises = {"e": noise.White(), "n": noise.White(), "u": None}
    fits = gapfit.fit_many(frame, design, noise=noises, seed=3)
    assert list(fits) == ["e", "n", "u"] and fits.failed == {}
    assert fits.params.index.names == ["series", "term"]
    for name in ("e", "n"):
        alone = gapfit.fit(frame[name], design[name], noise=noises[name], seed=3)
        assert_frame_equal(fits.params.loc[name], alone.params, check_names=False)
        assert_frame_equal(fits.noise_params.loc[name], alone.noise_params, check_names=False)
        assert fits.warnings[name] == alone.warnings
    rows = fits.table().set_index(["series", "name"])
    assert rows.loc[("n", "trend"), "stderr"] == fits["n"].stderr[1]
    assert rows.loc[("e", "white"), "estimate"] == pytest.approx(1, abs=0.15)


def test_a_failure_stops_no_other_and_is_not_silent(frame):
    frame["n"], lines = np.nan, []
    with pytest.warns(RuntimeWarning, match="1 series could not be fitted.*'n'"):
        fits = gapfit.fit_many(frame, LINE, method="ols", progress=lines.append)
    assert list(fits) == ["e", "u"] and "too few observed" in fits.failed["n"]
    assert lines[1] == "2 of 3: n: failed" and "1 failed" in fits.summary()
    with pytest.raises(KeyError, match="too few observed"):
        fits["n"]
    with pytest.warns(RuntimeWarning):
        assert gapfit.fit_many(frame[["n"]], LINE).params.shape == (0, 4)


def test_joint_series_share_their_steps_despite_one_that_fails(frame):
    frame.loc[150:, "e"] += 4
    frame["u"] = 1.0
    model = {"design": [*LINE, terms.UnknownSteps()], "noise": noise.White(), "joint": True}
    with pytest.warns(RuntimeWarning):
        fits = gapfit.fit_many(frame, **model)
        shifted = gapfit.fit_many({"e": frame["e"][1:], "n": frame["n"][:-1]}, **model)
    assert list(fits.failed) == ["u"] and "constant" in fits.failed["u"]
    assert fits["e"].names == fits["n"].names and set(fits.table()["steps_found"].dropna()) == {1}
    assert not shifted and "one time axis" in shifted.failed["n"]


def test_a_fit_that_did_not_converge_warns(frame):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        fits = gapfit.fit_many(frame[["n"]], LINE, max_iterations=1)
    assert set(fits.table()["status"]) == {"not converged"}


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"workers": 0}, ValueError, "workers must be"),
        ({"design": {"e": LINE}}, ValueError, "has none for 'n'"),
        ({"sede": 1}, TypeError, "sede"),
        ({"noise": "white"}, ValueError, "must be a model"),
        ({"series": np.zeros((9, 2))}, ValueError, "DataFrame or a mapping"),
        ({"series": pd.DataFrame([[1, 2]], columns=["a", "a"])}, ValueError, "two columns"),
    ],
)
def test_what_would_fail_all_is_refused(frame, given, error, words):
    with pytest.raises(error, match=words):
        gapfit.fit_many(**{"series": frame} | given)


def test_workers_change_no_digit_and_take_lambdas(frame):
    model = noise.Function(lambda f, level: level + 0 * f, level=1.0)
    one, two = (gapfit.fit_many(frame, LINE, noise=model, workers=count) for count in (1, 2))
    assert_frame_equal(one.table(), two.table(), check_exact=True)
    assert_array_equal(one["n"].filled, two["n"].filled)
    assert multiprocessing.active_children() == []


def test_a_worker_that_dies_costs_only_its_task():
    tasks = [partial(abs, -1), partial(os._exit, 3), threading.Lock, partial(abs, -4), sys.exit]
    answers = dict(in_workers(tasks, 1))
    assert (answers[0], answers[3]) == (1, 4)
    assert answers[1] == Lost("its worker process ended with status 3")
    assert answers[4] == Lost("its code called sys.exit")
    assert "cannot pass between processes" in answers[2].reason


def test_no_task_is_lost_when_workers_die_among_large_answers():
    tasks = [partial(bytes, 2_000_000), partial(os._exit, 3)] * 6
    answers = dict(in_workers(tasks, 3))
    assert [isinstance(answers[position], Lost) for position in range(12)] == [False, True] * 6


def test_leaving_early_ends_the_workers():
    answers = in_workers([int, partial(time.sleep, 600)], 2)
    assert next(answers) == (0, 0) and multiprocessing.active_children()
    answers.close()
    assert multiprocessing.active_children() == []


def test_workers_neither_are_forks_nor_run_the_script_again(tmp_path):
    """A fork would die if the parent had used OpenMP."""
    (tmp_path / "script.py").write_text(
        "import sys\n"
        "from gapfit.batch.workers import in_workers\n"
        "print('started', flush=True)\n"
        "sys.mark = 1\n"
        "print(dict(in_workers([lambda: hasattr(sys, 'mark')], 1)))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n{0: False}\n", "")


def test_the_manual_runs(repository):
    page = (repository / "docs" / "many.md").read_text(encoding="utf-8")
    namespace = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, namespace)
    members = [name for name in vars(type(namespace["fits"])) if not name.startswith("_")]
    assert [name for name in members if not re.search(rf"`{name}[`(]", page)] == []
