"""Fits give the results that are stored for them, within the tolerances in differences.py."""

import pytest

from . import records, store
from .differences import faults

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", records.CASES)
def test_a_fit_gives_the_stored_results(name):
    stored = store.load()[name]
    results = store.results_by_series(records.run(name))
    found = {series: faults(results[series], stored[series]) for series in stored}
    assert not any(found.values()), found
