import gc
import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")  # no test opens a window
# Each core has a worker, so BLAS's threads would only spin while they wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

REPOSITORY = Path(__file__).resolve().parents[1]
REAL_RECORDS = REPOSITORY.parent / "shared" / "data"
LONGEST_FIRST = ("workflow", "numerics", "study", "api", "cli")


def pytest_collection_modifyitems(items):
    """Workers take whole files in this order, so they end on short ones, and together."""
    rank = {folder: i for i, folder in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: rank.get(item.path.parent.name, len(rank)))


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the modules and tests


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def real_record():
    """The path of a public record by its name; the test is skipped where the record is absent."""

    def path_of(name):
        if not (REAL_RECORDS / name).is_file():
            pytest.skip(f"{name} is not kept in the repository, and is absent here")
        return REAL_RECORDS / name

    return path_of
