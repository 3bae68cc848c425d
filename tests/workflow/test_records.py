"""The workflow over a folder of records: its jobs called directly, and once through Snakemake."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gapfit.batch import work
from gapfit.batch.request import SETTINGS, Request
from gapfit.cli import build_parser, main
from gapfit.network import stages, store
from gapfit.network.plan import SCRATCH, NetworkPlan
from gapfit.network.settings import NetworkConfig, request_of
from gapfit.study.settings.errors import ConfigError

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
FIT = {"poly": 1, "method": "ols", "brief": True, "events": "events.csv"}
ROOT = Path("results/network")


def write_station(name, seed):
    values = np.random.default_rng(seed).standard_normal(200)
    dates = pd.date_range("2020-01-01", periods=200, name="date")
    pd.Series(values, dates, name="up").to_csv(f"data/{name}.csv")


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        work, "in_workers", lambda tasks, _: ((k, t()) for k, t in enumerate(tasks))
    )
    assert main(["init", ".", "--study", "records"]) == 0
    for seed, name in enumerate("BCD"):
        write_station(name, seed)
    Path("events.csv").write_text("C,2020-03-01\n")


def run(**fit):
    """What Snakemake would do. It gives the names of the series that were fitted."""
    plan, fitted = NetworkPlan({"series_per_job": 2, "fit": FIT | fit}), []
    listing = plan.schedule()
    for name in plan.batches:
        batch = SCRATCH / "network" / "batches" / f"{name}.json"
        fitted += [job["members"][0][0] for job in store.read(batch)["jobs"]]
        stages.fit_batch(str(batch), 1)
    stages.list_series(listing, str(ROOT / "table.csv"))
    return "".join(sorted(fitted))


def test_only_what_changed_is_fitted_again():
    assert run() == "BCD"
    os.utime("data/B.csv")
    assert run(workers=2) == ""
    write_station("A", 7)
    write_station("D", 8)
    Path("data/B.csv").unlink()
    assert run() == "AD" and sorted(os.listdir(ROOT / "series")) == ["A", "C", "D"]
    Path("events.csv").write_text("C,2020-03-01\nA,2020-04-01\n")
    (ROOT / "series/D/fit.h5").unlink()
    assert run() == "AD"
    Path("data/C.csv").write_text("broken")
    assert (run(), run()) == ("C", "") and not (ROOT / "series/C").exists()
    assert run(poly=2) == "ACD"
    flags = ["--poly=2", "--method=ols", "--brief", "--events=events.csv"]
    assert main(["fit", "data", *flags, "--out", "direct"]) == 1
    assert Path("direct/table.csv").read_bytes() == (ROOT / "table.csv").read_bytes()


def test_a_stopped_run_goes_on_and_a_lost_worker_is_tried_again(monkeypatch):
    write_receipt = store.write_receipt

    def stop_after_one(*arguments):
        write_receipt(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store, "write_receipt", stop_after_one)
        run()
    with monkeypatch.context() as patch:
        patch.setattr(
            work, "in_workers", lambda tasks, _: ((k, work.Lost("died")) for k in range(len(tasks)))
        )
        assert run() == "CD"
    assert (run(), run()) == ("CD", "")


def test_a_newer_receipt_is_refused():
    store.write(ROOT / "receipts/B.json", {"format_version": store.FORMAT_VERSION + 1})
    with pytest.raises(SystemExit, match="upgrade gapfit"):
        run()


def test_the_config_gives_what_the_flags_give():
    fit = {"value": [8, "-n"], "time": ["y", "m"], "time-unit": "d", "missing": -999, "snap": True}
    fit |= {"exclude": [1, 2], "decay": [[3, "4d"], [5, "6d"]], "drift": "false", "fs": 2}
    flags = "--value 8 --value=-n --time y,m --time-unit d --missing -999 --snap --exclude 1 2"
    typed = build_parser().parse_args(f"fit FILE {flags} --decay 3 4d --decay 5 6d --fs 2".split())
    assert request_of(NetworkConfig.of({"fit": fit}).fit) == Request.of([], vars(typed))


def test_each_flag_is_a_setting_with_the_same_default():
    flags = vars(build_parser().parse_args(["fit", "FILE"]))
    assert set(flags) - {"version", "command", "run", "file", "out", "json"} == set(SETTINGS)
    assert Request.of([], flags) == Request()


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"fit": {"perid": "1y"}}, "fit.perid: unknown setting; did you mean `period`"),
        ({"poly": 1}, "belongs under `fit`"),
        ({"fit": {"poly": -1}}, "fit.poly: '-1' is not a whole number"),
        ({"fit": {"poly": [1, 2]}}, "one value"),
        ({"fit": {"value": False}}, "put it in quotes"),
        ({"fit": {"exclude": 3}}, "START"),
        ({"fit": {"noise": "pink"}}, "pink"),
        ({"fit": {"out": "x"}}, "the workflow sets it"),
        ({"files": "dat/*"}, "no file matches"),
        ({"name": "../x"}, "name: use only"),
    ],
)
def test_a_faulty_config_is_refused_by_name(config, words):
    with pytest.raises(ConfigError, match=words):
        NetworkPlan(config)


def test_snakemake_runs_it(snakemake_in):
    Path("data/E.csv").write_text("broken")
    Path("own.json").write_text(json.dumps({"fit": FIT | {"period": None}}))
    log = snakemake_in(".")("--configfile", "own.json")
    assert "Failed: E: E.csv" in log
    table = pd.read_csv(ROOT / "table.csv")
    assert list(table.query("name == 'trend'")["series"]) == list("BCD")
    assert run() == ""
