"""A long record takes leaner paths, which must agree with the usual ones, and may be refused."""

import json
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest

import gapfit
from gapfit.cli import main
from gapfit.covariance import kalman
from gapfit.data import grid, limits
from gapfit.errors import TooLargeError
from gapfit.fitting import whitening
from gapfit.results.verdict import judge
from gapfit.terms import Polynomial

N = 6001


@pytest.fixture
def long(monkeypatch):
    """Call it, and from then on short records count as long."""
    monkeypatch.setattr(grid, "_HEAD", 300)
    monkeypatch.setattr(whitening, "_BINS", 2**14)
    return lambda: monkeypatch.setattr(limits, "LONG", 1000)


def red(f):
    return 2 + 0.02 / f


def gapped(psd, n=N):
    y = gapfit.simulate(psd, n, seed=1)
    y[np.random.default_rng(1).random(n) < 0.02] = np.nan
    return y


def checks_of(fit):
    return {check.name: check for check in judge(replace(fit.result)).checks}


def test_the_checks_agree_with_those_of_a_short_record(long):
    y = gapped(red) + 2.0 * (np.arange(N) >= 2000)
    fit = gapfit.fit(y * 1e-40, [Polynomial(1)], method="gls", psd=lambda f: red(f) * 1e-80)
    usual = checks_of(fit)
    long()
    lean = checks_of(fit)
    assert lean["Steps"].warning and lean["Steps"].finding == usual["Steps"].finding
    for name, check in usual.items():
        assert bool(lean[name].warning) == bool(check.warning)
        assert np.log(lean[name].p_value) == pytest.approx(np.log(check.p_value), rel=0.1, abs=1)


def test_a_line_keeps_its_power_on_the_small_circle(long):
    n, centre = 10**6, 0.123456

    def line(f):
        return 1 + 1e6 * np.exp(-(((f - centre) * n / 2) ** 2))

    lags = np.fft.irfft(whitening._averaged(line, n, 1.0))[1:50]
    power = 1e6 * np.sqrt(np.pi) * 2 / n
    np.testing.assert_allclose(lags, power * np.cos(2 * np.pi * centre * np.r_[1:50]), atol=1e-3)


def test_without_room_to_simulate_a_refilled_dip_still_passes(long, monkeypatch):
    def refuse(*_):
        raise TooLargeError("no room")

    def steep(f):
        return 1e-11 + f**4

    y = gapped(steep, 20_000)
    fit = gapfit.fit(y, method="gls", psd=steep)
    monkeypatch.setattr(kalman, "_WORK", 1)  # the shortest filter
    monkeypatch.setattr(whitening, "require_more_room", refuse)
    assert checks_of(fit)["Whiteness"].warning
    long()
    assert not checks_of(fit)["Whiteness"].warning


@pytest.mark.parametrize("kind", ["even", "absent rows", "jitter", "dates", "restart", "shuffled"])
def test_the_grid_is_that_of_the_general_search(long, monkeypatch, kind):
    rng = np.random.default_rng(0)
    slots = np.arange(N) if kind == "even" else np.flatnonzero(rng.random(N) > 0.1)
    times = 1e6 + 0.1 * (slots + rng.uniform(-0.02, 0.02, slots.size) * (kind == "jitter"))
    times += 0.03 * (slots > 4000) * (kind == "restart")
    times = rng.permutation(times) if kind == "shuffled" else times
    times = np.datetime64("2020-01-01", "s") + 600 * slots if kind == "dates" else times
    usual = grid.fit_grid(times)
    long()
    assert (grid._steady_grid(times, None) is None) == (kind in ("restart", "shuffled"))
    lean = grid.fit_grid(times)
    assert lean.step == usual.step and np.array_equal(lean.slots, usual.slots)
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


def test_one_marker_in_a_long_file_is_found(long, tmp_path, monkeypatch):
    monkeypatch.setattr("gapfit.io.values.markers._STRETCHES", 2)
    y = gapped(red, 20_000)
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
    assert limits.has_room("reml", 10**8, 3) and not limits.has_room("mecm", 10**8, 3)


def test_terms_are_counted_before_their_design_is_built(allow):
    allow(limits.memory_needed("reml", 10**6, 2))
    with pytest.raises(TooLargeError, match="21 columns"):
        gapfit.fit(np.broadcast_to(1.0, 10**6), [Polynomial(20)])


@pytest.mark.parametrize("kind", [gapfit.noise.Errors, gapfit.noise.Coupled])
def test_errors_and_witnesses_count_for_their_own_memory(allow, kind):
    allow(limits.memory_needed("reml, drifting", 10**6))
    y = np.random.default_rng(0).random(10**6)
    with pytest.raises(TooLargeError, match=r"needs about 0\.51 GB"):
        gapfit.fit(y, noise=kind(y[::-1]))


def test_what_follows_a_fit_is_refused_by_its_own_need(allow, monkeypatch):
    fit = gapfit.fit(gapped(red), method="karma")
    monkeypatch.setattr(limits, "_SMALL", 0)
    allow(limits.memory_needed("karma", N))
    assert "Steps" in fit.summary()
    with pytest.raises(TooLargeError, match="errors of the fills"):
        _ = fit.filled_std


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
