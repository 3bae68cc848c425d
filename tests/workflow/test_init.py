"""`gapfit init`, in the checkout and from installed copies."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gapfit.cli import main
from gapfit.study import FOLDER_VERSION, workflow_file

SOURCES = ("src", "workflow", "profiles", "envs", "Snakefile", "config.yaml", "pyproject.toml")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(repository, tmp_path_factory):
    """The working tree as a repository of its own."""
    folder = tmp_path_factory.mktemp("clone")
    for source in (repository / name for name in (*SOURCES, "LICENSE", "README.md", ".gitignore")):
        if source.is_dir():
            shutil.copytree(source, folder / source.name)
        elif source.exists():
            shutil.copy(source, folder)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=0")
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run("git", *arguments, cwd=folder)
    return folder


def test_the_default_is_the_papers_study(repository, tmp_path):
    assert main(["init", str(tmp_path / "new")]) == 0
    for name in ("config.yaml", "Snakefile", "profiles/default/config.yaml"):
        assert (tmp_path / "new" / name).read_bytes() == (repository / name).read_bytes()


@pytest.mark.parametrize("study", ["microscope", "quick", "gnss", "sweep", "calibration", "rivals"])
def test_a_folder_holds_what_a_user_edits_and_points_to_nothing_else(tmp_path, study):
    assert main(["init", str(tmp_path), "--study", study]) == 0
    named = {"gnss": "gnss_outages.txt", "rivals": "rivals.py", "calibration": "search_transit.py"}
    inputs = [named[study]] if study in named else []
    assert {p.name for p in tmp_path.iterdir()} == {"config.yaml", "Snakefile", "profiles", *inputs}
    for path in filter(Path.is_file, tmp_path.rglob("*")):
        assert not re.search("docs/|workflow/", path.read_text(encoding="utf-8")), path


def test_a_folder_of_a_later_version_is_refused():
    with pytest.raises(SystemExit, match="upgrade gapfit"):
        workflow_file(FOLDER_VERSION + 1)


@pytest.mark.parametrize("name", ["config.yaml", "profiles"])
def test_nothing_is_written_if_a_file_is_in_the_way(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert f"{name} exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_writes_a_study_that_runs(clone, tmp_path, snakemake_in, source):
    requirement = f"git+{clone.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, clone)
        requirement = next(tmp_path.glob("*.whl"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)
    environment = os.environ | {"PYTHONPATH": str(site)}
    where = run(sys.executable, "-c", "import gapfit; print(gapfit.__file__)", env=environment)
    assert where.startswith(str(site))

    run(site / "bin" / "gapfit", "init", tmp_path / "study", "--study", "gnss", env=environment)
    jobs = snakemake_in(tmp_path / "study", environment).planned()
    assert (jobs["window"], jobs["reml"], jobs["html_report"]) == (3, 12, 1)
