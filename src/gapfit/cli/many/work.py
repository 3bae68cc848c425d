"""Fitting jobs in workers, each series by the steps of `gapfit fit`."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path

from gapfit.batch.entry import Entry, entry_of
from gapfit.cli.fitting import Prepared, conclude, prepare, write
from gapfit.cli.many.jobs import Job, Member
from gapfit.cli.many.names import as_text
from gapfit.cli.outputs import check_folder
from gapfit.cli.results import Results
from gapfit.errors import InputError, Option, collected_warnings, explain
from gapfit.fitting.problem import solve_each
from gapfit.fitting.result import Result
from gapfit.workers import Lost, in_workers

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    entry: Entry
    results: Results | None = None  # what `gapfit fit --json` prints of the series alone
    lasting: bool = True  # false for a failure that another try may not meet
    cpu_seconds: float = 0.0


def run_jobs(
    jobs: Sequence[Job], out: Path | None, workers: int
) -> Generator[tuple[int, list[Outcome]], None, None]:
    """The position and the outcomes of each job, as it ends."""
    if out and not all(member.args.brief for job in jobs for member in job):
        import_module("gapfit.results.plots")  # once, and not in each worker
    # Even one worker is a process of its own, since a damaged file can crash the HDF5 library.
    with closing(in_workers([partial(fit_job, job, out) for job in jobs], workers)) as answers:
        for position, answer in answers:
            if isinstance(answer, Lost):
                answer = [_failure(member, answer.reason, False) for member in jobs[position]]
            yield position, answer


def fit_job(job: Job, out: Path | None) -> list[Outcome]:
    start = time.process_time()
    outcomes: dict[str, Outcome] = {}
    ready: list[tuple[Member, Prepared]] = []
    for member in job:
        try:
            ready.append((member, _prepared(member, out, ready)))
        except Exception as error:
            outcomes[member.name] = _failure_by(member, error)
    with collected_warnings():  # the fits list their own
        results = solve_each([prepared.problem for _, prepared in ready])
    for (member, prepared), result in zip(ready, results, strict=True):
        try:
            if isinstance(result, Exception):
                raise result
            outcomes[member.name] = _reported(member, prepared, result, out)
        except Exception as error:
            outcomes[member.name] = _failure_by(member, error)
    seconds = (time.process_time() - start) / len(job)
    return [replace(outcomes[member.name], cpu_seconds=seconds) for member in job]


def _prepared(member: Member, out: Path | None, earlier: list[tuple[Member, Prepared]]) -> Prepared:
    prepared = prepare(member.args, _quiet)
    for other, theirs in earlier:  # a column would count twice as evidence of a step
        if theirs.reading.selection.value.position == prepared.reading.selection.value.position:
            raise InputError(Option("value"), f" {other.args.value} is this column too")
    if out:
        check_folder(out / member.folder, prepared.sources)
    return prepared


def _reported(member: Member, prepared: Prepared, result: Result, out: Path | None) -> Outcome:
    with collected_warnings() as remarks:
        findings = conclude(prepared, result, _quiet)
        if out:
            stamped = {"format": "gapfit results", "format_version": FORMAT_VERSION}
            stored = replace(findings, results=stamped | findings.results)
            write(out / member.folder, prepared, stored, _quiet, brief=member.args.brief)
    others = [*prepared.doubts, *remarks]
    entry = entry_of(member.name, result, findings.verdict, others, flags=True)
    value, folder = prepared.reading.selection.value.label, member.folder if out else ""
    entry = replace(entry, file=as_text(str(member.args.file)), value=value, folder=folder)
    return Outcome(entry, findings.results)


def _failure_by(member: Member, error: Exception) -> Outcome:
    return _failure(member, explain(error, flags=True), isinstance(error, ValueError))


def _failure(member: Member, reason: str, lasting: bool) -> Outcome:
    file, value = as_text(str(member.args.file)), as_text(member.args.value or "")
    entry = Entry(series=member.name, file=file, value=value, error=as_text(reason))
    return Outcome(entry, None, lasting)


def _quiet(_: str) -> None:
    """The progress of one fit among many is not shown."""
