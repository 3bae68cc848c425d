"""`gapfit fit` with several files or values: fit all, and list them."""

import shlex
from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from gapfit.batch.progress import progress_bar
from gapfit.batch.table import short_table
from gapfit.cli.fitting import warn
from gapfit.cli.many.jobs import Job, Member, list_jobs
from gapfit.cli.many.products import PAGE, TABLE, check_products, write_products
from gapfit.cli.many.work import FORMAT_VERSION, Outcome, run_jobs
from gapfit.cli.results import as_json


def fit_files(args: Namespace) -> int:
    """The exit status is 1 if any series has no fit."""
    jobs, doubts = list_jobs(args.file, args)
    if args.out:
        check_products(args.out)
    for doubt in doubts:
        warn(doubt)
    outcomes = _outcomes(jobs, args)
    entries = [outcome.entry for outcome in outcomes]
    if args.out:
        command = shlex.join(["gapfit", *args.words])
        settings = "\n".join([command, *(f"Warning: {doubt}" for doubt in doubts)])
        title = args.out.resolve().name
        write_products(args.out, entries, title, settings, plots=not args.brief)
    if args.json:
        print(as_json(_as_json(outcomes, doubts)))
    else:
        print(short_table(entries))
        if args.out:
            print(f"\nWrote {TABLE}, {PAGE} and a folder for each series to {args.out}")
    return int(any(entry.error is not None for entry in entries))


def _outcomes(jobs: list[Job], args: Namespace) -> list[Outcome]:
    done: dict[int, list[Outcome]] = {}
    answers = run_jobs(jobs, args.out, args.workers)
    with closing(answers), progress_bar(sum(map(len, jobs))) as bar:
        for position, outcomes in answers:
            pairs = zip(jobs[position], outcomes, strict=True)
            done[position] = [_with_remains(*pair, args.out) for pair in pairs]
            for entry in (outcome.entry for outcome in done[position]):
                if entry.error is not None:
                    bar.say(f"gapfit: error: {entry.series}: {entry.error}")
            bar.update(len(outcomes))
    return [outcome for position in sorted(done) for outcome in done[position]]


def _with_remains(member: Member, outcome: Outcome, out: Path | None) -> Outcome:
    """A failure does not cost the user an earlier fit, which must not pass for this one."""
    if outcome.results or not out or not (out / member.folder / "fit.h5").exists():
        return outcome
    error = f"{outcome.entry.error} ({member.folder} still holds an earlier fit)"
    return replace(outcome, entry=replace(outcome.entry, error=error))


def _as_json(outcomes: list[Outcome], doubts: list[str]) -> dict[str, object]:
    about = ("file", "value", "folder", "status")
    return {
        "format_version": FORMAT_VERSION,
        "series": {
            each.entry.series: {key: getattr(each.entry, key) for key in about} | each.results
            for each in outcomes
            if each.results
        },
        "failed": {each.entry.series: each.entry.error for each in outcomes if not each.results},
        "warnings": doubts,
    }
