"""A small study, run by Snakemake as a user would."""

import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest

from gapfit.cli import main

CONFIG = """
name: small
seed: 11
draws: 60
chunk: 60
samples: 2000
noise:
  components:
    white: {type: power_law, level: 2e-30}
    blue: {type: power_law, level: 2e-24, exponent: 4}
signal:
  wave: {type: sinusoid, period: 41.3, coefficients: [3e-15, 0]}
windows:
  holes: {type: random, fraction: 0.03, length: 2}
methods:
  ols: {}
  gls: {}
  karma: {order: 12}
  mecm: {start: karma}
  reml: {}
tables: []
figures: [figure3_mean_periodogram]
"""
TABLE = "results/small/tables/regression.csv"
FIGURE = "draw_figure3_mean_periodogram"
PRODUCTS = {"summary", "table", FIGURE, "html_report", "all", "total"}
ONLY_OLS = "methods={gls: false, karma: false, mecm: false, reml: false}"


@pytest.fixture(scope="module")
def finished(tmp_path_factory, snakemake_in):
    folder = tmp_path_factory.mktemp("a study")
    assert main(["init", str(folder)]) == 0
    (folder / "config.yaml").write_text(CONFIG)
    snakemake_in(folder, os.environ)()
    return folder


@pytest.fixture
def snakemake(finished, tmp_path, snakemake_in):
    """In a copy of the finished study, with its dates."""
    return snakemake_in(shutil.copytree(finished, tmp_path / "study"))


def test_the_numbers(finished):
    table = pd.read_csv(finished / TABLE)
    columns = "window parameter method true crlb mean scatter reported coverage draws converged"
    assert list(table) == columns.split()
    assert len(table) == 10 and (table["draws"] == 60).all() and (table["converged"] == 60).all()
    # Limits are 3.5 standard errors: 1/√60 of the scatter for a mean, 9% for a scatter.
    assert ((table["mean"] - table["true"]).abs() < 0.45 * table["scatter"]).all()
    by_method = {name: rows.set_index("parameter") for name, rows in table.groupby("method")}
    ols, gls, reml = (by_method[name] for name in ("ols", "gls", "reml"))
    for rows in (ols, gls, reml):
        assert (rows["scatter"] / rows["reported"]).between(0.68, 1.32).all()
        assert (rows["coverage"] >= 0.85).all()
    assert (ols["reported"] > 3 * ols["crlb"]).all()  # the gaps leak the blue noise
    assert (gls["reported"] / gls["crlb"]).between(0.999, 1.001).all()
    for name, most in (("reml", 1.1), ("karma", 1.2)):
        assert (by_method[name]["scatter"] < most * gls["scatter"]).all()
    # M-ECM treats the record as periodic, so it stops the leak of the gaps but not of the ends.
    assert (by_method["mecm"]["scatter"] < ols["scatter"] / 2).all()


def test_a_finished_study_is_left_alone_and_products_refit_nothing(snakemake):
    assert "Nothing to be done" in snakemake("--dry-run")
    (snakemake.folder / TABLE).unlink()
    (snakemake.folder / "results/small/figures/figure3_mean_periodogram.png").unlink()
    assert snakemake.planned() == {"table": 1, FIGURE: 1, "html_report": 1, "all": 1, "total": 4}


def test_products_of_other_code_are_made_again_and_planning_changes_nothing(snakemake):
    assert "summary" in snakemake.planned("--config", "seed=12")
    assert snakemake.planned() == {}
    (snakemake.folder / "results/small/logs/report.key").write_text("other code")
    assert snakemake.planned() == {"html_report": 1, "all": 1, "total": 2}


def test_more_draws_and_a_new_method_add_only_their_own_jobs(snakemake):
    shutil.rmtree(snakemake.folder / "results/small/chunks/noise")  # it comes back, and no more
    jobs = snakemake.planned("--config", "draws=70", "methods={long: {type: karma, order: 20}}")
    fits = {rule: count for rule, count in jobs.items() if rule not in PRODUCTS}
    once = ("ols", "gls", "mecm", "reml", "periodogram")
    assert fits == {"karma": 3, "noise": 2, **dict.fromkeys(once, 1)}


def test_no_stale_table_survives_the_loss_of_snakemakes_memory(snakemake):
    def table(*settings):
        shutil.rmtree(snakemake.folder / ".snakemake")
        log = snakemake(TABLE, "--config", "title=t", *settings)
        return pd.read_csv(snakemake.folder / TABLE), log

    first = pd.read_csv(snakemake.folder / TABLE)
    other, _ = table("seed=12", "figures=[]", ONLY_OLS)
    assert set(other["method"]) == {"ols"} and other["mean"][0] != first["mean"][0]
    back, log = table()
    pd.testing.assert_frame_equal(back, first)
    assert "rule ols" not in log


def test_a_killed_run_resumes_to_the_same_table_in_other_chunks(snakemake):
    root = snakemake.folder / "results" / "killed"
    table = "results/killed/tables/regression.csv"
    arguments = (table, "--config", "name=killed", "chunk=35", "figures=[]", ONLY_OLS)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = snakemake.command(*arguments)
    with subprocess.Popen(command, cwd=snakemake.folder, start_new_session=True, **quiet) as run:
        while run.poll() is None and not list(root.glob("chunks/noise/*/[0-9]*.h5")):
            time.sleep(0.02)
        os.killpg(run.pid, signal.SIGKILL)
    assert not (snakemake.folder / table).exists()
    leftover = root / "chunks" / ".0-35.1234abcd.part.h5"
    leftover.write_text("half")
    snakemake("--unlock")
    snakemake(*arguments, "--cores", "1")
    expected = pd.read_csv(snakemake.folder / TABLE).query("method == 'ols'").reset_index(drop=True)
    resumed = pd.read_csv(snakemake.folder / table)
    pd.testing.assert_frame_equal(resumed, expected, rtol=1e-9, atol=0)
    assert not leftover.exists()


def test_the_reference_is_redrawn_from_its_summary_alone(snakemake):
    snakemake("update_reference")
    results = snakemake.folder / "results"
    published = {path: path.read_bytes() for path in results.glob("reference/*/*.*")}
    assert len(published) == 3 * 3 + 2
    for path in (
        results / "small",
        results / "reference" / "figures",
        snakemake.folder / ".snakemake",
    ):
        shutil.rmtree(path)
    snakemake("reference")
    assert not (results / "small").exists()
    assert all(path.read_bytes() == content for path, content in published.items())


def test_snakemakes_own_report_has_the_captions(snakemake):
    snakemake("--report", "own.html")
    assert "Mean periodograms." in (snakemake.folder / "own.html").read_text(encoding="utf-8")


def test_the_bounds_need_no_draws(snakemake):
    jobs = snakemake.planned("bounds", "--config", "name=fresh")
    assert jobs.keys() == {"signal", "window", "bound", "summary", "table", "bounds", "total"}


def test_a_misspelt_setting_stops_everything_in_one_line(snakemake):
    log = snakemake("--config", "name=never", "drwas=3", succeeds=False)
    assert "drwas: unknown setting; did you mean `draws`?" in log and "Traceback" not in log
    assert not (snakemake.folder / "results" / "never").exists()
