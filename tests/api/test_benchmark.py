import json
import subprocess
import sys

import pytest


def test_the_benchmark_still_runs_and_reports_accuracy(repository, tmp_path):
    script = repository / "benchmarks" / "run.py"
    command = [sys.executable, script, "karma", "--samples", "50000", "--out", tmp_path]
    table = subprocess.check_output(command, text=True, encoding="utf-8")
    measured = json.loads((tmp_path / "rows.json").read_text())["karma"]
    assert measured["samples"] == 50_000
    assert measured["error_over_bound"] == pytest.approx(1, abs=0.5)
    assert f"| {measured['error_over_bound']:.2f} |" in table
    assert (tmp_path / "cost.png").stat().st_size > 0
