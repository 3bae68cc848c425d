"""HDF5's links, locks, unwritten chunks, and datasets that lie in other files."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gapfit

N = 200
Y = np.random.default_rng(0).standard_normal(N)


def external_storage(file, folder):
    (folder / "private").write_bytes((3 * Y).tobytes())
    file.create_dataset("v", (N,), "f8", external=[(str(folder / "private"), 0, 8 * N)])


def virtual(file, folder):
    layout = h5py.VirtualLayout((N,), "f8")
    layout[:] = h5py.VirtualSource(folder / "other.h5", "v", (N,))
    file.create_virtual_dataset("v", layout)


def external_link(file, folder):
    file["v"] = h5py.ExternalLink(folder / "other.h5", "v")


def link_through_a_link(file, folder):
    file["out"] = h5py.ExternalLink(folder / "other.h5", "/")
    file["v"] = h5py.SoftLink("/out/v")


def loop(file, folder):
    file["v"] = h5py.SoftLink("/v")


@pytest.mark.parametrize(
    "write", [external_storage, virtual, external_link, link_through_a_link, loop]
)
def test_no_other_file_is_read_and_no_other_dataset_is_taken_unasked(write, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["v"] = 3 * Y
    with h5py.File(tmp_path / "a.h5", "w") as file:
        write(file, tmp_path)
    with pytest.raises(ValueError, match="only values that this file itself holds"):
        gapfit.read(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["old/v"] = Y
        file["old/v"].attrs.update({"dt": 0.5, "valid_max": 100.0})
    for value in (None, "v"):
        with pytest.raises(ValueError, match=r"this file itself holds.*value= and time="):
            gapfit.read(tmp_path / "a.h5", value=value)
    assert_array_equal(gapfit.read(tmp_path / "a.h5", value="old/v", time="none"), Y)


def test_a_link_is_another_name_of_its_dataset(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["raw/x"], file["raw/clock"] = Y, 2.0 * np.arange(N)
        file["level"], file["time"] = h5py.SoftLink("raw/x"), h5py.SoftLink("/raw/clock")
        file["latest"] = h5py.SoftLink("/raw")
        file["twin"] = file["raw/x"]
    series = gapfit.read(tmp_path / "a.h5")
    assert_array_equal(series, Y)
    assert series.attrs["step"] == 2
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["old/level"] = 3 * Y
    for name in ("level", "/level", "latest/x", "twin"):
        assert_array_equal(gapfit.read(tmp_path / "a.h5", value=name, time="time"), Y)


@pytest.mark.parametrize("kind", ["f8", "i4", [("v", "f4"), ("note", "S3")]])
def test_what_was_never_written_is_a_gap(kind, tmp_path):
    values, written = np.zeros(N, kind), np.r_[:50, 135:170]
    numbers = values["v"] if values.dtype.names else values
    numbers[:] = np.where(np.arange(N) == 20, 0, np.rint(100 * Y) + 0.5 + np.sign(Y))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("v", (N,), kind, chunks=(16,))
        data[:50], data[135:170] = values[:50], values[135:170]
    series = gapfit.read(tmp_path / "a.h5", fs=1)
    assert_array_equal(series.dropna().index, written)
    assert_array_equal(series.dropna(), numbers[written])


def test_a_dataset_s_own_fill_value_is_a_gap(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("v", (N,), "f8", fillvalue=0.25)[:150] = Y[:150]
    assert gapfit.read(tmp_path / "a.h5", fs=1).count() == 150


def test_a_locked_file_is_called_so(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file["v"] = Y
    code = "import h5py, sys; file = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(OSError, match=r"a.h5: another program has this file open"):
            gapfit.read(path, fs=1)
        writer.communicate(b"\n")
    assert_array_equal(gapfit.read(path, fs=1), Y)
