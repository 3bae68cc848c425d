"""Timing one piece of work, and the FFT pair that is the unit of its cost."""

import multiprocessing
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyfftw

import gapfit
from gapfit.arrays import Floats

REPOSITORY = Path(__file__).resolve().parents[1]
PAIR_LENGTH = 480_000
MOST_REPEATS = 5
ENOUGH_SECONDS = 3.0  # no further repeat starts after this
WARM_UP_SAMPLES = 1000
MOST_SECONDS = 300  # a fit that takes longer is given up, so that the run still ends

T = TypeVar("T")


@dataclass(frozen=True)
class Record:
    """Accuracy is judged on the first coefficient: δ in the study, the trend in daily data."""

    y: Floats
    design: Floats
    fs: float
    best: float  # by GLS with the true PSD
    bound: float  # the error of that: the Cramér–Rao bound
    witness: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Answer:
    """The first coefficient of a fit."""

    estimate: float
    stderr: float
    converged: bool = True


@dataclass(frozen=True)
class Measurement:
    seconds: float = np.nan
    pair_seconds: float = np.nan
    samples: int | None = None
    peak_gigabytes: float | None = None
    error_over_bound: float | None = None
    miss_over_bound: float | None = None
    converged: bool = True
    failure: str | None = None

    @property
    def pairs(self) -> float:
        return self.seconds / self.pair_seconds


Fitter = Callable[[Record], Answer | None]  # None: work that gives no estimate


def fit_with_gapfit(record: Record, **options: Any) -> Answer:
    if record.witness.size:
        options["noise"] = gapfit.noise.Coupled(record.witness)
    fit = gapfit.fit(record.y, record.design, fs=record.fs, **options)
    return Answer(fit.beta[0], fit.stderr[0], fit.converged)


def search_with_gapfit(record: Record, *, term: str) -> Answer:
    """With the term of this name beside the design."""
    fit = gapfit.fit(record.y, [record.design, getattr(gapfit.terms, term)()], fs=record.fs)
    return Answer(fit.beta[0], fit.stderr[0], fit.converged)


def in_new_process(work: Callable[..., T], *arguments: Any) -> T:
    """So that one row's caches, imports and peak memory do not reach another."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def measure_fit(fitter: Fitter, path: Path, *, by_wall_clock: bool = False) -> Measurement:
    """Time a fit of the record in `path`. Run it in a new process, for the peak memory."""
    with np.load(path) as stored:
        record = Record(**{name: stored[name][()] for name in stored.files})
    fitter(_small(record))  # loads the modules and the compiled code
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(MOST_SECONDS)
    clock = time.perf_counter if by_wall_clock else time.process_time
    answer, timing = _timed(lambda: fitter(record), clock)
    timing = replace(timing, samples=record.y.size, peak_gigabytes=_peak_gigabytes())
    if answer is None:
        return timing
    return replace(
        timing,
        error_over_bound=answer.stderr / record.bound,
        miss_over_bound=abs(answer.estimate - record.best) / record.bound,
        converged=bool(answer.converged),
    )


def measure_command(command: Sequence[str]) -> Measurement:
    """Time a whole command by the wall clock, from the root of the repository."""

    def run() -> None:
        result = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
        if result.returncode:
            raise RuntimeError(f"{' '.join(command)} failed:\n{result.stderr[-2000:]}")

    return _timed(run, time.perf_counter)[1]


def _give_up(*_: object) -> None:
    raise TimeoutError(f"not done after {MOST_SECONDS} s")


def _small(record: Record) -> Record:
    """A short record with the same kind of noise and regressors, and a few gaps."""
    y = record.y[~np.isnan(record.y)][:WARM_UP_SAMPLES]
    y[100::200] = np.nan
    rows = np.linspace(0, record.y.size - 1, y.size).astype(np.int64)
    witness = record.witness[: y.size]
    return replace(record, y=y, design=record.design[rows], witness=witness)


def _timed(work: Callable[[], T], clock: Callable[[], float]) -> tuple[T, Measurement]:
    """The median of a few repeats, with the unit timed just before and after them."""
    pairs, seconds = _pair_seconds(), []
    while len(seconds) < MOST_REPEATS and sum(seconds) < ENOUGH_SECONDS:
        start = clock()
        result = work()
        seconds.append(clock() - start)
    pairs += _pair_seconds()
    return result, Measurement(float(np.median(seconds)), float(np.median(pairs)))


def _pair_seconds(count: int = 15) -> list[float]:
    """The times of pyFFTW's rfft plus irfft, with plans made beforehand and no copies."""
    series = pyfftw.empty_aligned(PAIR_LENGTH, "float64")
    transform = pyfftw.empty_aligned(PAIR_LENGTH // 2 + 1, "complex128")
    forward = pyfftw.FFTW(series, transform, flags=["FFTW_ESTIMATE"])
    backward = pyfftw.FFTW(transform, series, direction="FFTW_BACKWARD", flags=["FFTW_ESTIMATE"])
    series[:] = np.random.default_rng(0).standard_normal(PAIR_LENGTH)
    seconds = []
    for _ in range(count):
        start = time.process_time()
        forward.execute()
        backward.execute()
        seconds.append(time.process_time() - start)
        series /= PAIR_LENGTH
    return seconds


def _peak_gigabytes() -> float:
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 1e9
