"""Fitting a batch. Each fit gets its receipt as it ends, so a kill loses only those under way."""

import json
import os
import time
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path

from gapfit.batch.jobs import Member, SeriesGroup
from gapfit.batch.work import SeriesOutcome, fit_job, lost_job
from gapfit.batch.workers import Lost, in_workers
from gapfit.caching.files import file_digests, unchanged
from gapfit.io.code import fresh_imports
from gapfit.io.options import Known
from gapfit.network.keys import job_key, shared_files
from gapfit.network.receipts import current_receipt, write_receipt
from gapfit.network.settings import request_of


def fit_batch(path: str, cores: int) -> None:
    batch = json.loads(Path(path).read_bytes())
    root, request, jobs = Path(batch["root"]), request_of(batch["fit"]), list[SeriesGroup]()
    for listed in batch["jobs"]:
        file, known = Path(listed["file"]), [Known(*event) for event in listed["known"]]
        job = [
            Member(name, folder, column, request.for_series(file, column, known))
            for name, folder, column in listed["members"]
        ]
        # Some are done already when a cluster tries a job again.
        if batch["force"] or not is_done(root, job, listed["key"]):
            jobs.append(job)
    tasks = [partial(_fit_with_receipts, job, root) for job in jobs]
    with closing(in_workers(tasks, max(1, cores // request.cores.threads))) as answers:
        for position, answer in answers:
            if isinstance(answer, Lost):
                outcomes = lost_job(jobs[position], root, answer)
                answer = _write_receipts(root, jobs[position], outcomes, None, {})
            print(answer, flush=True)


def is_done(root: Path, job: SeriesGroup, key: str) -> bool:
    return all(
        current_receipt(root, member.folder, key, brief=member.request.outputs.brief)
        for member in job
    )


def _fit_with_receipts(job: SeriesGroup, root: Path) -> str:
    """The key is made here, since a file may have changed while its job waited in the queue."""
    request, start = job[0].request, time.time()
    digests = file_digests([request.file, *shared_files(request)])
    with fresh_imports() as modules:
        outcomes = fit_job(job, root, owned=True, guard=partial(unchanged, digests))
    # No syntax tree shows a module that is imported by name, or from another folder.
    imported = file_digests(modules)
    edited = any(not os.path.exists(path) or os.path.getctime(path) > start for path in modules)
    return _write_receipts(root, job, outcomes, None if edited else job_key(job, digests), imported)


def _write_receipts(
    root: Path,
    job: SeriesGroup,
    outcomes: list[SeriesOutcome],
    key: str | None,
    imported: Mapping[str, str],
) -> str:
    """Return the lines for the log."""
    for member, outcome in zip(job, outcomes, strict=True):
        write_receipt(root, member.folder, outcome, key if outcome.lasting else None, imported)
    entries = (outcome.entry for outcome in outcomes)
    return "\n".join(f"{entry.series}: {entry.error or entry.status}" for entry in entries)
