"""A folder that a released `gapfit init` wrote, with its own rules and scripts, runs unchanged.

released-v1.tar.gz is what `gapfit init DIR --study gnss` wrote at version 0.1.0. Never renew it.
"""

import os
import shutil
from pathlib import Path

import pandas as pd

SMALL = ("--config", "draws=3", "methods={mecm: {}}", "windows={complete: false, winters: false}")
SMALL += ("tables=[]", "figures=[figure4_spectrum]")  # one script makes all of each kind


def test_it_runs_and_follows_its_own_scripts(tmp_path, snakemake_in):
    shutil.unpack_archive(Path(__file__).with_name("released-v1.tar.gz"), tmp_path)
    snakemake_in(tmp_path, os.environ)("all", "update_reference", *SMALL)
    table = pd.read_csv(tmp_path / "results/gnss/tables/regression.csv")
    assert set(table["method"]) == {"ols", "gls", "karma", "mecm", "reml"}
    rows = table.query("method == 'reml' and parameter == 'velocity'")
    assert len(rows) == 1 and ((rows["mean"] - rows["true"]).abs() < 3 * rows["crlb"]).all()
    assert (tmp_path / "results/gnss/report.html").stat().st_size > 0
    assert (tmp_path / "results/reference/summary.h5").exists()

    scripts = tmp_path / "workflow" / "scripts"
    for script in scripts.iterdir():
        script.write_text(f"# a comment\n{script.read_text()}")
    with (scripts / "report.py").open("a") as script:
        script.write("restyled = True\n")
    assert snakemake_in(tmp_path).planned(*SMALL) == {"html_report": 1, "all": 1, "total": 2}
