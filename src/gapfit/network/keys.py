"""The key of a job: a digest of its requests, of the bytes of its files, and of the code."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gapfit.batch.jobs import SeriesGroup
from gapfit.batch.request import CoreRequest, Request
from gapfit.caching.files import own_modules
from gapfit.caching.keys import digest, package_digest


def shared_files(request: Request) -> list[Path]:
    """List the files that every series reads. A series' own events are in its request."""
    matched = [path for path in request.side_files() if path != request.terms.events]
    return [*matched, *(path for file in request.code_files() for path in own_modules(file))]


def job_key(job: SeriesGroup, digests: Mapping[str, str]) -> str:
    """`digests` are those of the job's own file and of the shared files."""
    requests = [[each.name, repr(replace(each.request, cores=CoreRequest()))] for each in job]
    return digest(package_digest(), requests, dict(digests))
