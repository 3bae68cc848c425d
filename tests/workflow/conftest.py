import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import warnings
from functools import cache

import pytest

from gapfit.caching.keys import code_digest
from gapfit.study import HOME


@cache
def warmed_up_main():
    """Snakemake's command, after the imports and the parsing that are most of each start."""
    from snakemake.cli import main

    for script in (HOME / "workflow" / "scripts").glob("*.py"):
        code_digest(script, "gapfit.fitting.reml", "gapfit.methods.mecm")
    return main


class Snakemake:
    """Runs the real thing in a folder: in a fork, or in a new process if given an environment."""

    def __init__(self, folder, environment=None):
        self.folder, self.environment = folder, environment

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]

    def __call__(self, *arguments, succeeds=True):
        forks = self.environment is None and sys.platform == "linux"
        with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
            status = (self._fork if forks else self._start)(self.command(*arguments), log)
            log.seek(0)
            text = log.read()
        assert (status == 0) == succeeds, text
        return text

    def _start(self, command, log):
        where = {"cwd": self.folder, "env": self.environment}
        return subprocess.call(command, stdout=log, stderr=log, **where)

    def _fork(self, command, log):
        def run():
            os.chdir(self.folder)
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
            sys.stdout = sys.stderr = log
            sys.argv = command[2:]
            main(command[3:])

        main, child = warmed_up_main(), multiprocessing.get_context("fork").Process(target=run)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child.start()
        child.join()
        return child.exitcode

    def planned(self, *arguments):
        """The number of jobs of each rule in a dry run."""
        table = self("--dry-run", *arguments).rpartition("Job stats:")[2]
        return {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}


@pytest.fixture(scope="session")
def snakemake_in():
    return Snakemake
