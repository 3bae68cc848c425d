"""A write that fails or is interrupted leaves the files all old or all new, and nothing else."""

import errno
import resource
import signal
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gapfit
from gapfit.cli import main
from gapfit.io.atomic import atomic_files, atomic_hdf5
from gapfit.io.interrupts import Stopped, insistent
from gapfit.results import store

OLD = {"a": b"old", "b": b"old", "gone": b"old", "notes.part": b"mine"}
NEW = {"a": b"new", "b": b"new", "c": b"new", "notes.part": b"mine"}


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A job that a shell starts in the background ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@contextmanager
def file_size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


class InterruptedFinaliser:
    """Python drops the exception of a Ctrl-C that falls in a finaliser."""

    def __del__(self):
        signal.raise_signal(signal.SIGINT)


@pytest.fixture(scope="module")
def fit():
    return gapfit.fit(np.random.default_rng(0).standard_normal(5000), np.ones(5000), method="ols")


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9999])
def test_a_save_that_does_not_fit_raises_and_keeps_the_old_file(fit, tmp_path, share):
    path = tmp_path / "fit.h5"
    fit.save(path)
    before = contents(tmp_path)
    with pytest.raises(OSError) as caught, file_size_limit(int(share * path.stat().st_size)):
        fit.save(path)
    assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(path))
    assert contents(tmp_path) == before


def test_a_save_does_not_swallow_ctrl_c(fit, tmp_path, monkeypatch):
    write = store.write_result
    monkeypatch.setattr(store, "write_result", lambda *a: (InterruptedFinaliser(), write(*a)))
    with pytest.raises(KeyboardInterrupt):
        fit.save(tmp_path / "fit.h5")
    assert list(contents(tmp_path)) == ["fit.h5"]
    assert gapfit.load(tmp_path / "fit.h5").beta == fit.beta


def test_an_hdf5_file_may_end_in_space_that_was_never_written(tmp_path):
    with atomic_hdf5(tmp_path / "rows.h5") as file:
        file.create_dataset("rows", (10, 50_000), float)[0] = 1
    with h5py.File(tmp_path / "rows.h5") as file:
        assert file["rows"][()].sum() == 50_000


def fail():
    raise OSError(errno.EIO, "Input/output error")


def interrupt():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("move", range(6))
@pytest.mark.parametrize(
    ("fault", "error", "result"), [(fail, OSError, OLD), (interrupt, KeyboardInterrupt, NEW)]
)
def test_a_fault_at_any_move_mixes_nothing(tmp_path, monkeypatch, move, fault, error, result):
    for name, content in OLD.items():
        (tmp_path / name).write_bytes(content)
    moves, replace = count(), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *a: (next(moves) == move and fault(), replace(*a)))
    with pytest.raises(error), atomic_files(tmp_path, outdated=["gone"]) as scratch:
        for name in "abc":
            (scratch / name).write_bytes(b"new")
    assert contents(tmp_path) == result


def test_a_folder_in_the_way_is_kept(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/mine").write_bytes(b"mine")
    with pytest.raises(IsADirectoryError), atomic_files(tmp_path) as scratch:
        (scratch / "a").write_bytes(b"new")
    assert (contents(tmp_path), contents(tmp_path / "a")) == ({"a": False}, {"mine": b"mine"})


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(OSError, match="new/fit'"), atomic_files(tmp_path / "new/fit"):
        fail()
    assert contents(tmp_path) == {}


def test_a_swallowed_ctrl_c_comes_again_but_spares_the_cleaning_up():
    steps = []
    with pytest.raises(Stopped), insistent():
        try:
            InterruptedFinaliser()
            for _ in range(3000):
                time.sleep(0.01)
            steps.append("carried on")
        finally:
            interrupt()
            steps.append("cleaned up")
    assert steps == ["cleaned up"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_does_not_pass_for_another_error():
    with pytest.raises(Stopped), insistent():
        try:
            interrupt()
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None


@pytest.fixture
def command(tmp_path):
    level = np.random.default_rng(0).standard_normal(300)
    pd.DataFrame({"time": range(300), "level": level}).to_csv(tmp_path / "data.csv", index=False)
    words = ["fit", str(tmp_path / "data.csv"), "--method", "ols", "--out", str(tmp_path / "fit")]
    return lambda *options: main([*words, *options])


def test_out_keeps_the_earlier_fit_after_any_fault(command, tmp_path, monkeypatch, capsys):
    assert command("--predict", "3") == 0
    (tmp_path / "fit/notes.txt").write_text("mine")
    before = contents(tmp_path / "fit")
    faults = {1: fail, 130: interrupt, 143: lambda: signal.raise_signal(signal.SIGTERM)}
    for status, fault in faults.items():
        monkeypatch.setattr(Figure, "savefig", lambda *_, fault=fault, **__: fault())
        assert command("--poly", "1") == status
        assert contents(tmp_path / "fit") == before
    assert f"{tmp_path / 'fit'}: Input/output error" in capsys.readouterr().err


def test_out_spares_a_users_own_fit_h5(command, tmp_path, capsys):
    (tmp_path / "fit").mkdir()
    with h5py.File(tmp_path / "fit/fit.h5", "w") as file:
        file["mine"] = [1, 2]
    before = contents(tmp_path / "fit")
    assert command() == 1
    assert "is not a saved fit" in capsys.readouterr().err
    assert contents(tmp_path / "fit") == before
