"""A cache of compiled code that is damaged, stale, full or unwritable costs only time."""

import importlib.util
import shutil
import sys

import numba
import pytest

SOURCE = """
from gapfit.covariance.numerics.compiled import compiled

@compiled
def scale(x):
    return {} * x
"""
CALLER = """
from gapfit.covariance.numerics.compiled import compiled
from factors import factor

@compiled
def scale(x):
    return factor() * x
"""
CALLED = """
from gapfit.covariance.numerics.compiled import subroutine

@subroutine
def factor():
    return {}
"""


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
    assert start()(4) == 8  # which empties the cache
    assert start()(4) == 8  # which fills it again
    mended = start()
    assert mended(4) == 8
    assert mended.native.stats.cache_hits and not mended.native.stats.cache_misses


def test_a_full_disk_stops_nothing_and_revives_no_older_code(start, tmp_path):
    resource = pytest.importorskip("resource")
    start()(1)
    (index,), (code,) = (list(tmp_path.rglob(f"*.{suffix}")) for suffix in ("nbi", "nbc"))
    older, usual = code.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    (tmp_path / "loops.py").write_text(SOURCE.format(30))
    # There is room for the new index, but not for the code that it points to.
    resource.setrlimit(resource.RLIMIT_FSIZE, ((index.stat().st_size + len(older)) // 2, usual[1]))
    try:
        scaled = start()(4)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert scaled == 120 and code.read_bytes() == older
    assert start()(4) == 120


def test_an_edit_to_a_subroutine_in_another_file_takes_effect(start, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "loops.py").write_text(CALLER)
    for factor, cached in ((2, False), (2, True), (3, False)):
        (tmp_path / "factors.py").write_text(CALLED.format(factor))
        scale = start()
        del sys.modules["factors"]
        assert scale(4) == 4 * factor
        assert bool(scale.native.stats.cache_hits) == cached


def test_a_cache_that_can_no_longer_be_written_stops_nothing(start, tmp_path):
    scale = start()
    assert scale.native.stats.cache_path.startswith(str(tmp_path))
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert scale(4) == 8
