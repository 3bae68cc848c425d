"""A long record takes leaner paths, which must agree with the usual ones, and may be refused."""

import json
import re
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest

import gapfit
from gapfit.api import prepare
from gapfit.cli import main
from gapfit.covariance import kalman, whitening
from gapfit.covariance.given import tabulate
from gapfit.covariance.values import NoiseValues
from gapfit.data import grid, limits
from gapfit.errors import TooLargeError
from gapfit.memory import require_room_to_fit
from gapfit.results.verdict import judge
from gapfit.terms import Polynomial

N = 6001


@pytest.fixture
def long(monkeypatch):
    """Call it, and from then on short records count as long."""
    return lambda: monkeypatch.setattr(limits, "LONG", 1000)


def red(f):
    return 2 + 0.02 / f


def gapped(psd, n=N):
    y = gapfit.simulate(psd, n, seed=1)
    y[np.random.default_rng(1).random(n) < 0.02] = np.nan
    return y


def with_peak_memory(work, *arguments):
    tracemalloc.start()
    try:
        return work(*arguments), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def checks_of(fit):
    return {check.name: check for check in judge(replace(fit.result)).checks}


def test_the_checks_agree_with_those_of_a_short_record(long, monkeypatch):
    # The small embedding shrinks with the record, or it would be the finer of the two.
    monkeypatch.setattr(whitening, "_BINS", 2**14)
    y = gapped(red) + 2.0 * (np.arange(N) >= 2000)
    fit = gapfit.fit(y * 1e-40, [Polynomial(1)], method="gls", psd=lambda f: red(f) * 1e-80)
    usual = checks_of(fit)
    long()
    lean = checks_of(fit)
    assert lean["Steps"].warning and lean["Steps"].finding == usual["Steps"].finding
    for name, check in usual.items():
        assert bool(lean[name].warning) == bool(check.warning)
        assert np.log(lean[name].p_value) == pytest.approx(np.log(check.p_value), rel=0.1, abs=1)


def test_a_narrow_line_is_whitened_as_in_a_short_record(long):
    n, centre = 2 * 10**6, 0.123456

    def line(f):  # narrower than a bin of the small embedding
        return 1 + 1e6 * np.exp(-(((f - centre) * n / 2) ** 2))

    values, observed = NoiseValues(tabulate(line, n, 1.0)), np.ones(n, bool)
    usual = whitening.predictor_for(values, observed, 1.0, most=50)
    long()
    lean = whitening.predictor_for(values, observed, 1.0, most=50)
    assert np.abs(usual.taps[1:]).max() > 0.03
    np.testing.assert_allclose(lean.taps, usual.taps, atol=2e-5)
    assert lean.variance == pytest.approx(usual.variance, rel=1e-4)


def test_without_room_to_simulate_a_refilled_dip_still_passes(long, monkeypatch):
    def refuse(*_, **__):
        raise TooLargeError("no room")

    def steep(f):
        return 1e-11 + f**4

    y = gapped(steep, 20_000)
    fit = gapfit.fit(y, method="gls", psd=steep)
    monkeypatch.setattr(whitening, "whitening_filter", partial(kalman.whitening_filter, most=64))
    monkeypatch.setattr(whitening, "require_room", refuse)
    assert checks_of(fit)["Whiteness"].warning
    long()
    assert not checks_of(fit)["Whiteness"].warning


@pytest.mark.parametrize("kind", ["even", "absent rows", "jitter", "dates", "restart", "shuffled"])
def test_the_grid_is_that_of_the_general_search(long, kind):
    n, rng = 200_000, np.random.default_rng(0)  # the step is first found from a part of these
    grid_points = np.arange(n) if kind == "even" else np.flatnonzero(rng.random(n) > 0.1)
    times = 1e6 + 0.1 * (
        grid_points + rng.uniform(-0.02, 0.02, grid_points.size) * (kind == "jitter")
    )
    times += 0.03 * (grid_points > 130_000) * (kind == "restart")
    times = rng.permutation(times) if kind == "shuffled" else times
    times = np.datetime64("2020-01-01", "s") + 600 * grid_points if kind == "dates" else times
    usual, usual_peak = with_peak_memory(grid.fit_grid, times)
    long()
    lean, lean_peak = with_peak_memory(grid.fit_grid, times)
    assert (lean_peak < 0.9 * usual_peak) == (kind not in ("restart", "shuffled"))
    assert lean.step == usual.step and np.array_equal(lean.grid_points, usual.grid_points)
    assert np.abs((lean.time - usual.time).astype(float)).max() < 1e-3 * usual.step


def test_the_command_reports_its_stages_and_writes_every_table(long, tmp_path, capsys):
    y, path, out = gapped(red), tmp_path / "long.h5", tmp_path / "out"
    x = np.sin(np.arange(N) / 50)
    with h5py.File(path, "w") as file:
        file["time"], file["y"], file["x"] = np.arange(N) / 4, y, x
    words = ["fit", str(path), "--value", "y", "--regressor", "x", "--method", "karma"]
    assert main([*words, "--json"]) == 0
    usual = json.loads(capsys.readouterr().out)
    long()
    assert main([*words, "--out", str(out)]) == 0
    printed = capsys.readouterr()
    assert all(f"] {stage}" in printed.err for stage in ("reading", "fitting", "checking", "writ"))
    filled = pd.read_csv(out / "filled.csv")
    assert len(filled) == N and filled["original_time"].equals(filled["time"])
    assert (out / "fit.png").exists()
    assert json.loads((out / "results.json").read_text())["terms"] == usual["terms"]
    np.testing.assert_array_equal(gapfit.load(out / "fit.h5").record.design[:, -1], x)


def test_one_marker_in_a_long_file_is_found(long, tmp_path):
    y = gapped(red, 2_000_000)  # only a part of so many is searched
    y[12_345] = -999
    np.save(tmp_path / "y.npy", y)
    long()
    with pytest.raises(ValueError, match=r"row 12346.*-999.*\(1 in all\)"):
        gapfit.read(tmp_path / "y.npy", fs=1)


@pytest.mark.parametrize("with_terms", [False, True])
def test_a_fit_of_borrowed_pandas_objects_outlives_their_change(long, with_terms):
    y, x = gapped(red), np.cos(np.arange(N) / 9)[:, None]
    series, frame = pd.Series(y, copy=False), pd.DataFrame(x, copy=False)
    long()
    fit = gapfit.fit(series, [Polynomial(0), frame] if with_terms else frame, method="karma")
    before = fit.residuals
    y[:], x[:] = 0, 0
    np.testing.assert_array_equal(fit.residuals, before)
    assert fit.result.model.design(np.arange(N))[0, -1] == 1


@pytest.fixture
def allow(monkeypatch):
    return lambda size: monkeypatch.setattr(limits, "memory_allowed", lambda: size)


def test_python_refuses_by_the_shapes_alone(allow):
    allow(13e9)
    y = np.broadcast_to(np.float32(1), 10**11)  # takes no memory, until it is converted
    with pytest.raises(MemoryError, match=r"reml .*100,000,000,000 samples.* GB.* only 13\.0 GB"):
        gapfit.fit(y, [Polynomial(1)])
    with pytest.raises(ValueError, match=r"1,000,000 samples, 5,000 columns"):
        gapfit.fit(y[: 10**6], np.broadcast_to(1.0, (10**6, 5000)))


@pytest.fixture
def least_memory(allow):
    """The least memory, to within 1%, with which some work is not refused."""

    def bisect(work, *arguments, **options):
        low, high = 1e8, 1e12
        while high > 1.01 * low:
            allow(middle := (low * high) ** 0.5)
            try:
                work(*arguments, **options)
                high = middle
            except TooLargeError:
                low = middle
        return high

    return bisect


def test_a_method_is_admitted_by_its_own_need(least_memory):
    reml, mecm = (least_memory(require_room_to_fit, name, 10**8, 3) for name in ("reml", "mecm"))
    assert 4 * 8 * 10**8 < reml < mecm  # the record alone is four columns of doubles


def test_terms_are_counted_before_their_design_is_built(allow, least_memory):
    y = np.broadcast_to(1.0, 10**6)
    allow(least_memory(require_room_to_fit, "reml", 10**6, 2))

    def refused():
        with pytest.raises(TooLargeError, match="21 columns"):
            gapfit.fit(y, [Polynomial(20)])

    assert with_peak_memory(refused)[1] < 21 * 8 * 10**6 / 2


def test_a_trend_is_refused_without_the_memory_for_the_long_embedding(allow, least_memory):
    n = 10**6
    y, wave = np.random.default_rng(0).standard_normal(n), np.cos(np.arange(n))
    allow(1.1 * least_memory(require_room_to_fit, "reml", n, 2) + 50e6)
    assert prepare(y, [Polynomial(0), wave]).record.design.shape == (n, 2)
    with pytest.raises(TooLargeError, match=r"fitting by reml \(1,000,000 samples, 2 columns"):
        gapfit.fit(y, [Polynomial(1)])


@pytest.mark.parametrize("kind", [gapfit.noise.Errors, gapfit.noise.Coupled])
def test_errors_and_witnesses_count_for_their_own_memory(allow, least_memory, kind):
    y = np.random.default_rng(0).random(10**6)
    allow(least_memory(require_room_to_fit, "reml", 10**6, 0, gapfit.noise.Drifting()))
    with pytest.raises(TooLargeError, match=r"fitting by reml .* needs about [\d.]+ GB"):
        gapfit.fit(y, noise=kind(y[::-1]))


def test_what_follows_a_fit_is_refused_by_its_own_need(allow, least_memory):
    n = 400_000  # long enough for its needs to be looked at
    fit = gapfit.fit(gapped(red, n), method="karma", order=4)
    allow(least_memory(require_room_to_fit, "karma", n, 0))
    with pytest.raises(TooLargeError, match="errors of the fills"):
        _ = fit.filled_std
    assert "Whiteness" in fit.summary()


TOO_LARGE = """
import numpy as np
import gapfit

y = np.random.default_rng(0).standard_normal(20_000_000)
print(gapfit.fit(y[:400], [gapfit.terms.Polynomial(1)]).converged)
gapfit.fit(y, [gapfit.terms.Polynomial(1)])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
def test_under_a_limit_on_address_space_a_large_fit_is_refused_in_words():
    limited = ["sh", "-c", 'ulimit -v 2500000 && exec "$@"', "sh", sys.executable, "-c", TOO_LARGE]
    run = subprocess.run(limited, capture_output=True, text=True, timeout=120)
    assert run.stdout == "True\n", run.stderr
    words = r"TooLargeError: fitting by reml \(20,000,000 samples.* but only [12]\.\d\d GB is avail"
    assert re.search(words, run.stderr.splitlines()[-1]), run.stderr


@pytest.mark.parametrize("name", ["y.h5", "y.npy", "y.npz"])
def test_the_command_refuses_a_file_unread(allow, tmp_path, capsys, name):
    allow(13e9)
    path, shape = tmp_path / name, (2 * 10**8,)
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    if name == "y.h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("y", shape, "f8", chunks=True)
    elif name == "y.npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
    else:
        with zipfile.ZipFile(path, "w") as archive, archive.open("y.npy", "w") as file:
            np.lib.format.write_array_header_1_0(file, header)
    assert main(["fit", str(path)]) == 1
    error = capsys.readouterr().err
    assert "reml (200,000,000 samples" in error and "GB of memory, but only 13.0 GB" in error
    allow(4e9)
    with pytest.raises(MemoryError, match=f"{name}: reading it"):
        gapfit.read(path)


def test_a_jobs_limit_is_found_above_its_own_group(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/memory.max").write_text("123456789\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    assert limits.memory_allowed() == 123456789
