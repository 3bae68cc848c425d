import re
import subprocess
import sys

import pytest


class Snakemake:
    """Runs the real thing in a folder."""

    def __init__(self, folder, environment=None):
        self.folder, self.environment = folder, environment

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]

    def __call__(self, *arguments, succeeds=True):
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def planned(self, *arguments):
        """The number of jobs of each rule in a dry run."""
        table = self("--dry-run", *arguments).rpartition("Job stats:")[2]
        return {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}


@pytest.fixture(scope="session")
def snakemake_in():
    return Snakemake
