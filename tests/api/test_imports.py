import subprocess
import sys
from importlib import metadata

import pytest

import gapfit


def packages_loaded_by(code):
    script = f"import sys\n{code}\nprint(*{{name.split('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_import_loads_nothing_heavy():
    loaded = packages_loaded_by("import gapfit")
    assert "gapfit" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pandas", "h5py", "matplotlib", "snakemake"}


def test_a_fit_on_plain_arrays_needs_no_tables_files_or_plots():
    loaded = packages_loaded_by(
        "import gapfit\n"
        "y = gapfit.simulate(lambda f: 1 + 0 * f, 200)\n"
        "y[50:60] = float('nan')\n"
        "gapfit.fit(y, [1.0] * 200).summary()"
    )
    assert "numpy" in loaded
    assert not loaded & {"pandas", "h5py", "matplotlib", "snakemake"}


def test_the_released_names_are_there():
    for name in ("fit", "load", "read", "simulate", "crlb", "ols_covariance", "Fit"):
        assert callable(getattr(gapfit, name))
        assert name in dir(gapfit)
    with pytest.raises(AttributeError, match="fitt"):
        gapfit.fitt  # noqa: B018


def test_the_version_is_the_same_everywhere(repository):
    assert metadata.version("gapfit") == gapfit.__version__
    citation = (repository / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {gapfit.__version__}\n" in citation
