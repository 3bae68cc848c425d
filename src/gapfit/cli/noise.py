"""The noise models that the flags ask for, and their fits side by side."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from gapfit.cli.witnesses import coupled_to
from gapfit.errors import InputError, Option
from gapfit.fitting.estimate import Options
from gapfit.fitting.result import Result, run
from gapfit.io.reading import Reading
from gapfit.methods import METHODS
from gapfit.noise import Errors
from gapfit.noise.model import NoiseModel
from gapfit.noise.text import from_text


def list_noises(
    args: argparse.Namespace, reading: Reading | None = None, witnesses: Sequence[pd.Series] = ()
) -> list[NoiseModel]:
    """Empty if no flag speaks of the noise. Each is still to be `placed`.

    `witnesses` are those from further files.
    """
    flags = ("noise", "drift", "sigma", "witness", "witness_file")
    given = [name for name in flags if getattr(args, name)]
    if given and "noise" not in METHODS[args.method].options:
        raise InputError(Option(given[0]), " needs ", Option("method"), f" reml, not {args.method}")
    additions: list[NoiseModel] = [] if reading is None else [*coupled_to(reading, witnesses)]
    if reading is not None and reading.sigma is not None:
        additions.append(Errors(reading.sigma))
    try:
        texts = args.noise or ["spline"] * bool(given)
        return [from_text(text, *additions, drift=args.drift) for text in texts]
    except ValueError as error:
        raise InputError(Option("noise"), f": {error}") from None


def fit_rivals(
    first: Result, noises: list[NoiseModel], options: Options, progress: Callable[[str], None]
) -> list[Result]:
    """Under further models, on the samples that the first kept, so that likelihoods compare."""
    rivals, model = [], replace(first.model, clip=None)
    for noise in noises:
        progress(f"fitting with the noise {noise.label}")
        settings = replace(options, noise=noise)
        rivals.append(run(first.estimate.method, first.record, model, settings, first.threads))
    return rivals
