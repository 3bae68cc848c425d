"""The steps of `gapfit fit`: read, build the terms, fit, report."""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from gapfit.api import Fit
from gapfit.cli.events import with_header_terms, with_known_events
from gapfit.cli.fit import side_files
from gapfit.cli.noise import fit_rivals, list_noises
from gapfit.cli.outputs import check_folder, describe_folder, write_folder
from gapfit.cli.report import describe_fit, describe_reading
from gapfit.cli.results import Results, as_json, collect, describe_model
from gapfit.cli.sources import read_options, read_regressor
from gapfit.cli.tables import lists_samples
from gapfit.cli.terms import list_terms, steps_ahead, without_incomplete
from gapfit.data.limits import is_long, require_room
from gapfit.errors import Text, collected_warnings, spell
from gapfit.fitting.estimate import Options
from gapfit.fitting.prediction import future_design
from gapfit.fitting.problem import Problem, require_room_to_fit
from gapfit.fitting.result import Result
from gapfit.io.parking import parked
from gapfit.io.reading import Reading, read_file
from gapfit.io.table import require_room_to_read
from gapfit.noise.model import NoiseModel
from gapfit.results.verdict import Verdict, judge
from gapfit.terms.model import build_model

QUIET_SECONDS = 1.0

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Prepared:
    """One series, read and ready to fit."""

    reading: Reading
    problem: Problem
    noises: list[NoiseModel]  # all that were asked for; the problem has the first
    steps: int  # to predict
    sources: list[Path]  # the files that were read
    preface: str
    doubts: list[Text]  # about the files


@dataclass(frozen=True)
class Findings:
    fit: Fit
    compared: list[Result]  # under each noise model
    verdict: Verdict
    prediction: pd.DataFrame | None
    results: Results

    def describe(self, doubts: Sequence[Text] = ()) -> str:
        texts = [spell(doubt, flags=True) for doubt in doubts]
        return describe_fit(self.compared, self.verdict, self.results, texts)

    def as_json(self) -> str:
        return as_json(self.results)


def fit_file(args: argparse.Namespace) -> None:
    progress = _progress(at_once=args.file.is_file() and is_long(args.file.stat().st_size // 8))
    prepared = prepare(args, progress)
    if args.out:
        check_folder(args.out, prepared.sources)
    print(prepared.preface, end="\n\n", file=sys.stderr if args.json else sys.stdout, flush=True)
    for doubt in prepared.doubts:
        warn(doubt)
    with collected_warnings():  # the fit lists its own
        progress(f"fitting {prepared.problem.record.observed.sum():,} samples by {args.method}")
        result = prepared.problem.solve()
    with collected_warnings() as remarks:
        findings = conclude(prepared, result, progress)
        if not args.json:
            print(findings.describe(), flush=True)
        if args.out:
            write(args.out, prepared, findings, progress, brief=args.brief)
    for remark in remarks:
        warn(remark)
    if args.json:
        print(findings.as_json())
    elif args.out:
        print(f"\n{describe_folder(args.out, findings.fit, brief=args.brief)}")


def prepare(args: argparse.Namespace, progress: Progress) -> Prepared:
    """Read one series and build what the flags ask for. It prints and writes nothing."""
    options = read_options(args)
    progress(f"reading {args.file}")
    reading = read_file(args.file, options, partial(_admit, args))
    if is_long(reading.y.size):  # the fit hardly reads the times
        reading = replace(reading, grid=replace(reading.grid, time=parked(reading.grid.time)))
    others = [read_regressor(*given) for given in args.regressor_file]
    if args.drop_incomplete:
        reading = without_incomplete(reading, others)
    listed = list_terms(args, reading, options, others)
    listed, idle = with_known_events(listed, args.known, reading, options)
    listed, remarks = with_header_terms(listed, args, reading)
    witnesses = [read_regressor(*given, flag="witness_file") for given in args.witness_file]
    others += witnesses
    series, noises = reading.series, list_noises(args, reading, witnesses)
    for place, noise in enumerate(noises):
        noises[place], series = noise.placed(series)
    model = build_model(listed, series)
    require_room_to_fit(args.method, series.y.size, len(model.names), *noises[:1])
    steps = 0 if args.predict is None else steps_ahead(args.predict, reading, options)
    preface = describe_reading(str(args.file), reading, others)
    # Cuts, and the tables of samples, are listed by their rows.
    if model.clip is None and not lists_samples(series.y.size, len(model.names)):
        reading, series = reading.emptied(), replace(series, locator=None)
    record = model.record(series)
    model = model.sharing(record.design)
    if steps:  # refuse now, and not after the work of fitting
        require_room("solving", *record.design.shape, doing="a prediction")
        future_design(record, model, steps)
    settings = Options(
        noise=noises[0] if noises else None,
        seed=args.seed,
        order=args.order,
        max_iterations=args.max_iterations,
        progress=progress,
    )
    doubts = [*reading.warnings, *idle, *remarks]
    doubts += [f"{o.attrs['file']}: {text}" for o in others for text in o.attrs["warnings"]]
    return Prepared(
        reading=reading,
        problem=Problem(args.method, record, model, settings, args.threads),
        noises=noises,
        steps=steps,
        sources=[args.file, *side_files(args)],
        preface=preface,
        doubts=doubts,
    )


def _admit(args: argparse.Namespace, rows: int, columns: int) -> None:
    """Refuse, before it is read, a table that could not be fitted."""
    if not (args.exclude or args.repeats):  # which may leave far fewer samples than rows
        least = args.poly + 1 + 2 * len(args.cycles) + len(args.regressor)
        require_room_to_fit(args.method, rows, least)
    require_room_to_read(rows, columns)


def conclude(prepared: Prepared, result: Result, progress: Progress) -> Findings:
    """Compare the other noise models, check the fit, and predict."""
    fit, noises = Fit(result), prepared.noises
    with collected_warnings():  # the verdict lists them
        compared = [result, *fit_rivals(result, noises[1:], prepared.problem.options, progress)]
        progress("checking the residuals")
        verdict = judge(result)
    prediction = fit.predict(prepared.steps) if prepared.steps else None
    results = collect(prepared.reading, fit, [*prepared.doubts, *verdict.warnings], prediction)
    if noises:
        results["models"] = [describe_model(Fit(each)) for each in compared]
    return Findings(fit, compared, verdict, prediction, results)


def write(
    folder: Path, prepared: Prepared, findings: Findings, progress: Progress, *, brief: bool
) -> None:
    summary = f"{prepared.preface}\n\n{findings.describe(prepared.doubts)}"
    texts = {"summary.txt": summary, "results.json": findings.as_json()}
    write_folder(
        folder, prepared.reading, findings.fit, findings.prediction, texts, progress, brief=brief
    )


def _progress(*, at_once: bool) -> Progress:
    """Reports to standard error, but not in the first second, nor more often than that.

    Each stage of a long record takes long, so there all are reported `at_once`.
    """
    start = last = time.monotonic()

    def report(message: str) -> None:
        nonlocal last
        if (now := time.monotonic()) - last > QUIET_SECONDS or at_once:
            last = now
            print(f"[{now - start:.0f} s] {message}", file=sys.stderr, flush=True)

    return report


def warn(message: Text) -> None:
    print(f"gapfit: warning: {spell(message, flags=True)}", file=sys.stderr, flush=True)
