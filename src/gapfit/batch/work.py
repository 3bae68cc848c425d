"""Fitting jobs in workers, each series by the steps of `gapfit fit`."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path

from gapfit.api import Fit
from gapfit.batch.entry import Entry, entry_of
from gapfit.batch.jobs import Job, Member
from gapfit.batch.names import as_text
from gapfit.batch.single.fitting import Prepared, conclude, fit_prepared, prepare, write
from gapfit.batch.single.folder import check_folder
from gapfit.batch.single.results import Results
from gapfit.batch.workers import Lost, in_workers
from gapfit.errors import InputError, Option, collected_warnings, explain

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SeriesOutcome:
    entry: Entry
    results: Results | None = None  # what `gapfit fit --json` prints of the series alone
    lasting: bool = True  # false for a failure that another try may not meet
    cpu_seconds: float = 0.0


def run_jobs(
    jobs: Sequence[Job], out: Path | None, workers: int
) -> Generator[tuple[int, list[SeriesOutcome]], None, None]:
    """The position and the outcomes of each job, as it ends."""
    if out and not all(member.request.outputs.brief for job in jobs for member in job):
        import_module("gapfit.results.plots")  # once, and not in each worker
    # Even one worker is a process of its own, since a damaged file can crash the HDF5 library.
    with closing(in_workers([partial(fit_job, job, out) for job in jobs], workers)) as answers:
        for position, answer in answers:
            if isinstance(answer, Lost):
                answer = [_failure(member, answer.reason, False) for member in jobs[position]]
            yield position, answer


def fit_job(job: Job, out: Path | None) -> list[SeriesOutcome]:
    start = time.process_time()
    outcomes: dict[str, SeriesOutcome] = {}
    ready: list[tuple[Member, Prepared]] = []
    for member in job:
        try:
            ready.append((member, _prepared(member, out, ready)))
        except Exception as error:
            outcomes[member.name] = _failure_by(member, error)
    fits = fit_prepared([prepared for _, prepared in ready])
    for (member, prepared), fit in zip(ready, fits, strict=True):
        try:
            if isinstance(fit, Exception):
                raise fit
            outcomes[member.name] = _reported(member, prepared, fit, out)
        except Exception as error:
            outcomes[member.name] = _failure_by(member, error)
    seconds = (time.process_time() - start) / len(job)
    return [replace(outcomes[member.name], cpu_seconds=seconds) for member in job]


def _prepared(member: Member, out: Path | None, earlier: list[tuple[Member, Prepared]]) -> Prepared:
    prepared = prepare(member.request, _quiet)
    for other, theirs in earlier:  # a column would count twice as evidence of a step
        if theirs.reading.selection.value.position == prepared.reading.selection.value.position:
            raise InputError(Option("value"), f" {other.request.value} is this column too")
    if out:
        check_folder(out / member.folder, prepared.sources)
    return prepared


def _reported(member: Member, prepared: Prepared, fit: Fit, out: Path | None) -> SeriesOutcome:
    with collected_warnings() as remarks:
        conclusion = conclude(prepared, fit, _quiet)
        if out:
            stamped = {"format": "gapfit results", "format_version": FORMAT_VERSION}
            stored = replace(conclusion, results=stamped | conclusion.results)
            write(out / member.folder, prepared, stored, _quiet, brief=member.request.outputs.brief)
    others = [*prepared.doubts, *remarks]
    entry = entry_of(member.name, fit.result, conclusion.verdict, others, flags=True)
    value, folder = prepared.reading.selection.value.label, member.folder if out else ""
    entry = replace(entry, file=as_text(str(member.request.file)), value=value, folder=folder)
    return SeriesOutcome(entry, conclusion.results)


def _failure_by(member: Member, error: Exception) -> SeriesOutcome:
    return _failure(member, explain(error, flags=True), isinstance(error, ValueError))


def _failure(member: Member, reason: str, lasting: bool) -> SeriesOutcome:
    file, value = as_text(str(member.request.file)), as_text(member.request.value or "")
    entry = Entry(series=member.name, file=file, value=value, error=as_text(reason))
    return SeriesOutcome(entry, None, lasting)


def _quiet(_: str) -> None:
    """The progress of one fit among many is not shown."""
