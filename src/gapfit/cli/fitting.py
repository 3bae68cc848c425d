"""The steps of `gapfit fit`: read, build the terms, fit, report."""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import pandas as pd

from gapfit import api
from gapfit.arrays import Floats
from gapfit.cli.clipping import Outliers, clip
from gapfit.cli.model import Model, build_model
from gapfit.cli.outputs import check_folder, write_folder
from gapfit.cli.report import describe_fit, describe_reading
from gapfit.cli.results import collect
from gapfit.io.options import ReadOptions
from gapfit.io.reading import Reading, read_file

QUIET_SECONDS = 1.0


def fit_file(args: argparse.Namespace) -> None:
    progress, options = _progress(), _read_options(args)
    reading = read_file(args.file, options)
    model = build_model(
        reading, degree=args.poly, cycles=args.cycles, steps=args.step, bare_unit=options.bare_unit
    )
    if args.out:
        check_folder(args.out, args.file)
    preface = describe_reading(str(args.file), reading)
    print(preface, end="\n\n", file=sys.stderr if args.json else sys.stdout, flush=True)
    for warning in reading.warnings:
        _warn(warning)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        fit, outliers = _fit(reading, model, args, progress)
        results = collect(reading, model, fit, outliers)
        as_json = json.dumps(results, indent=2, allow_nan=False)
        if not args.json:
            print(describe_fit(fit, model, results, said=len(reading.warnings)), flush=True)
        caught.clear()  # the fit lists its own; what follows comes from filling the gaps
        if args.out:
            summary = f"{preface}\n\n{describe_fit(fit, model, results)}"
            texts = {"summary.txt": summary, "results.json": as_json}
            write_folder(args.out, reading, fit, texts, progress)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if "missing from font" not in message:
            _warn(message)
    if args.json:
        print(as_json)
    elif args.out:
        print(f"\nWrote the fit, the filled series, the spectrum and the plot to {args.out}")


def _read_options(args: argparse.Namespace) -> ReadOptions:
    given: dict[str, Any] = {
        field.name: getattr(args, field.name, None) for field in fields(ReadOptions)
    }
    given |= {"time": [args.time] if args.time else [], "regressors": args.regressor}
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    return ReadOptions(**given)


def _fit(
    reading: Reading, model: Model, args: argparse.Namespace, progress: Callable[[str], None]
) -> tuple[api.Fit, Outliers | None]:
    index = pd.Index(reading.grid.time)
    design = pd.DataFrame({term.name: term.column for term in model.terms}, index)

    def fit(y: Floats) -> api.Fit:
        progress(f"fitting {pd.notna(y).sum():,} samples by {args.method}")
        return api.fit(
            pd.Series(y, index, name=reading.selection.value.label),
            design,
            fs=1 / reading.grid.step,
            method=args.method,
            seed=args.seed,
            order=args.order,
            max_iterations=args.max_iterations,
            threads=args.threads,
            progress=progress,
        )

    return (fit(reading.y), None) if args.clip is None else clip(reading.y, fit, args.clip)


def _progress() -> Callable[[str], None]:
    """Reports to standard error, but not in the first second, nor more often than that."""
    start = last = time.monotonic()

    def report(message: str) -> None:
        nonlocal last
        if (now := time.monotonic()) - last > QUIET_SECONDS:
            last = now
            print(f"[{now - start:.0f} s] {message}", file=sys.stderr, flush=True)

    return report


def _warn(message: str) -> None:
    print(f"gapfit: warning: {message}", file=sys.stderr, flush=True)
