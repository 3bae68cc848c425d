"""A cache of compiled code that is damaged, full or unwritable costs time, and nothing else."""

import errno
import importlib.util
import shutil
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = "from gapfit.compiled import compiled\n@compiled\ndef scale(x):\n    return {} * x\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a compiled function afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "loops.py").write_text(SOURCE.format(2))

    def load():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loops", module)
        spec.loader.exec_module(module)
        return module.scale

    return load


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_made_anew(start, tmp_path, suffix, share):
    start()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert start()(4) == 8
    mended = start()
    assert mended(4) == 8
    assert mended.native.stats.cache_hits and not mended.native.stats.cache_misses


def test_a_full_disk_stops_nothing_and_revives_no_older_code(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start()(1)
    (tmp_path / "loops.py").write_text(SOURCE.format(30))
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert start()(4) == 120
    assert start()(4) == 120


def test_a_cache_that_can_no_longer_be_written_stops_nothing(start, tmp_path):
    scale = start().native
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert scale(4) == 8
