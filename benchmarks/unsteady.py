"""Fits of the paper's record after its noise has been made to vary. They are only timed."""

from functools import cache

import numpy as np
from measure import Record
from records import study_settings

import gapfit
from gapfit.arrays import Floats
from gapfit.noise import Drifting, Errors
from gapfit.study.stages.noise import build_psd

ABOVE_FLOOR = 30  # the least error, over white noise at the spectrum's lowest level


@cache
def _errors(n: int) -> tuple[Floats, Floats]:
    """Their rms, which varies fivefold, and a draw."""
    settings, rng = study_settings("random"), np.random.default_rng(0)
    floor = build_psd(settings["noise"])(np.geomspace(1e-5, 0.5, 200) * settings["fs"]).min()
    sigma = ABOVE_FLOOR * np.sqrt(floor * settings["fs"] / 2) * rng.uniform(1, 5, n)
    return sigma, rng.normal(0, sigma)


def with_errors(record: Record) -> None:
    sigma, draw = _errors(len(record.y))
    gapfit.fit(record.y + draw, record.design, fs=record.fs, noise=Errors(sigma))


def with_drift(record: Record) -> None:
    level = 2 + np.sin(np.linspace(0, 8, len(record.y)))[:, None]
    gapfit.fit(record.y * level[:, 0], record.design * level, fs=record.fs, noise=Drifting())
