"""Which series are not yet fitted as the config asks, and the batches that will fit them.

A job for each file would spend most of its time starting Python, and fixed batches would all
change when one file is added. So each run makes new batches, of only what lacks a valid receipt.
"""

import glob
import hashlib
import math
import os
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from gapfit.batch.jobs import Job, list_jobs
from gapfit.batch.request import CoreRequest
from gapfit.errors import explain
from gapfit.network import store
from gapfit.network.settings import NetworkConfig, request_of
from gapfit.study.plan.fingerprint import PACKAGE, digest
from gapfit.study.settings.duplicates import read_strictly
from gapfit.study.settings.errors import ConfigError

SCRATCH = Path(".snakemake", "records")
SMALLEST_SHARE = 4  # to use idle cores, batches shrink to at most this part of `series_per_job`
# What a job asks of a cluster: a few times what it needs. A sample takes ten bytes or more of text.
BASE_MEGABYTES, MEMORY_PER_BYTE = 1000, 100
BASE_MINUTES, SECONDS_PER_SERIES, SECONDS_PER_BYTE = 5, 10, 2e-5


class NetworkPlan:
    def __init__(self, config: Mapping[str, Any], config_files: Sequence[str] = ()) -> None:
        for file in config_files:
            read_strictly(Path(file))
        self.settings = settings = NetworkConfig.of(config)
        self.root, self._scratch = Path("results", settings.name), SCRATCH / settings.name
        self._request = request_of(settings.fit, _matching(settings.patterns))
        try:
            self.jobs, self.doubts = list_jobs(self._request, None)
        except (ValueError, OSError) as error:
            raise ConfigError(["fit"], explain(error, flags=True)) from None
        self.batches: list[str] = []

    def schedule(self, *, cores: int = 1, force: bool = False) -> str:
        """Write the batches, with `force` of all series, and the listing, whose path it gives."""
        self._keys, self._force = self._list_keys(), force
        done = map(partial(store.is_done, self.root), self.jobs, self._keys)
        pending = [k for k, is_done in enumerate(done) if force or not is_done]
        self.batches = self._write_batches(pending, cores)
        return self._write_listing()

    def tidy(self) -> None:
        """Remove the batches of earlier runs."""
        for path in (self._scratch / "batches").glob("*"):
            if path.stem not in self.batches:
                path.unlink()

    def _write_listing(self) -> str:
        """What the table is made from, in a file that is new exactly when it must be made again."""
        about = {
            "title": self.settings.name,
            "folders": [member.folder for job in self.jobs for member in job],
            "settings": yaml.safe_dump({"files": self.settings.patterns, "fit": self.settings.fit}),
            "doubts": self.doubts,
            "plots": not self._request.outputs.brief,
            "key": digest(self._keys),
        }
        path = self._scratch / "listing.json"
        earlier = store.read(path)
        # New fits under the old keys count too, as after a worker died.
        about["batches"] = self.batches or earlier.get("batches", [])
        if any(earlier.get(key) != value for key, value in about.items()):
            store.write(path, about)
        return str(path)

    def _list_keys(self) -> list[str]:
        """For each job, a digest of its files' content, its arguments and the code."""
        request = self._request
        shared = [path for path in request.side_files() if path != request.terms.events]
        sources = sorted(PACKAGE.rglob("*.py"))
        records = [job[0].request.file for job in self.jobs]
        contents = _contents([*sources, *shared, *records], self._scratch)
        common = digest([contents[path] for path in (*sources, *shared)])

        def key(job: Job) -> str:
            members = [
                [each.name, repr(replace(each.request, cores=CoreRequest()))] for each in job
            ]
            return digest(common, members, contents[job[0].request.file])

        return [key(job) for job in self.jobs]

    def _write_batches(self, pending: list[int], cores: int) -> list[str]:
        full = sum(len(self.jobs[k]) for k in pending) / self.settings.series_per_job
        count = min(len(pending), max(math.ceil(full), min(cores, int(SMALLEST_SHARE * full))))
        run = f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        names = [f"{run}-{number}" for number in range(count)]
        for number, name in enumerate(names):
            store.write(
                self._scratch / "batches" / f"{name}.json", self._batch(pending[number::count])
            )
        return names

    def _batch(self, chosen: list[int]) -> dict[str, Any]:
        """All that a job needs, so that it neither plans again nor minds an edit of the config."""
        cores, jobs = self._request.cores, [self.jobs[k] for k in chosen]
        sizes = [_size(member.request.file) for job in jobs for member in job]
        seconds = sum(SECONDS_PER_SERIES + SECONDS_PER_BYTE * size for size in sizes)
        return {
            "root": str(self.root),
            "force": self._force,
            "fit": self.settings.fit,
            "threads": cores.workers * cores.threads,
            "mem_mb": cores.workers
            * math.ceil(BASE_MEGABYTES + MEMORY_PER_BYTE * max(sizes) / 1e6),
            "runtime": math.ceil(BASE_MINUTES + seconds / 60),
            "jobs": [
                {
                    "key": self._keys[k],
                    "file": str(job[0].request.file),
                    "known": job[0].request.known,
                    "members": [[each.name, each.folder, each.column] for each in job],
                }
                for k, job in zip(chosen, jobs, strict=True)
            ],
        }


def _matching(patterns: Sequence[str]) -> list[Path]:
    own, files = Path("results").absolute(), list[Path]()
    for pattern in patterns:
        found = map(Path, sorted(glob.glob(os.path.expanduser(pattern), recursive=True)))
        records = [p for p in found if not p.is_dir() and not p.absolute().is_relative_to(own)]
        if not records:
            raise ConfigError(["files"], f"no file matches {pattern}: put the records there")
        files += records
    return files


def _contents(paths: Sequence[Path], scratch: Path) -> dict[Path, str]:
    """A digest of each file. Only those that were touched since the last run are read."""
    memo = scratch / "contents.json"
    earlier, seen = store.read(memo).get("files", {}), {}
    for path in dict.fromkeys(paths):
        try:
            status = path.stat()
            state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
            known = earlier.get(str(path), [])
            if known[1:] != state:
                with path.open("rb") as file:
                    known = [hashlib.file_digest(file, "sha256").hexdigest(), *state]
        except OSError:  # its fit will say why
            known = ["unreadable"]
        seen[str(path)] = known
    if seen != earlier:
        store.write(memo, {"files": seen})
    return {path: seen[str(path)][0] for path in paths}


def _size(path: Path) -> int:
    return path.stat().st_size if os.path.exists(path) else 0
