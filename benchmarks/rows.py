"""What is measured, and the target that each measurement has to meet."""

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import peers
import told
import unsteady
from largest import WAVES
from measure import (
    Command,
    Fitter,
    Measurement,
    Timing,
    errors_of_fills,
    fit_with_gapfit,
    fitted,
    search_with_gapfit,
)

from gapfit.noise.text import from_text

DAILY_SAMPLES = 4000
TEN_YEARS = 3653
STATIONS = 200
METHODS = {"karma": {"order": peers.AR_ORDER}, "mecm": {}, "reml": {}}
MOST_PAIRS = {"karma": 25, "mecm": 110, "reml": 60}
OTHER_GAPS = {
    "periodic": ("periodic gaps", 1),
    "short": ("30% missing in short gaps", 5),
    "long": ("30% missing in long gaps", 5),
}
SHORT_GAPS = 2.5  # times a plain reml fit, for reml, gls and crlb
STRETCH = 10
LARGEST, WIDE_SAMPLES = 100_000_000, 20_000
PYTHON, GAPFIT = (sys.executable,), (sys.executable, "-m", "gapfit")
SLOW = Timing(warm_up=1000)  # for the peers and the paper's solver
SHORTER = (100, 10)  # fractions of the length, for the plot of cost against N


@dataclass(frozen=True)
class Target:
    """At most `limit` in a `unit`, or at most `limit` times the row `of` in that unit."""

    limit: float
    unit: str = "pairs"  # or another of `amount`
    of: str | None = None

    def amount(self, measured: Measurement) -> float:
        own = measured.seconds / measured.own_pair_seconds
        return {
            "pairs": measured.pairs,
            "pairs of its own length": measured.pairs if math.isnan(own) else own,
            "GB": measured.peak_gigabytes or math.nan,
            "s": measured.wall_seconds,
        }[self.unit]

    def figure(self, measured: Measurement, others: Mapping[str, Measurement]) -> float:
        """What to compare with `limit`; NaN if the other row was not measured."""
        if self.of is None:
            return self.amount(measured)
        return self.amount(measured) / self.amount(others.get(self.of, Measurement()))


@dataclass(frozen=True)
class Row:
    name: str
    label: str
    targets: tuple[Target, ...] = ()
    command: Command | None = None  # either a command, or a fitter and its record
    setup: tuple[str, tuple[str, ...]] | None = None  # a path that it needs, and the command for it
    fitter: Fitter | None = None
    record: tuple[str, int] = ("", 0)
    needs: str = "gapfit"  # the package without which the row is skipped
    curve: str | None = None  # its line in the plot of cost against N
    in_table: bool = True
    timing: Timing = field(default_factory=Timing)


def fit_rows(n: int) -> list[Row]:
    """The rows that need no folder, for records of `n` samples."""
    return [
        *(row for method in METHODS for row in _method_rows(method, n)),
        *_told_rows(n),
        *_fill_rows(n),
        *_thread_rows(n),
        *_wide_rows(n),
        *_noise_rows(n),
        *_witness_rows(n),
        *_rival_rows(n),
        *_daily_rows(),
        *_search_rows(n),
        *_start_rows(),
    ]


def study_rows(config: str, folder: str) -> list[Row]:
    """The whole workflow from nothing, with its results under `folder`."""
    words = (
        *PYTHON,
        "-m",
        "snakemake",
        "--configfile",
        config,
        "--forceall",
        "--directory",
        folder,
    )
    targets = {2: (Target(300_000), Target(1 / 1.8, "s", of="study-1")), 1: ()}
    return [
        Row(
            f"study-{cores}",
            f"The whole study, `--cores {cores}`, by CPU time",
            targets[cores],
            command=Command((*words, "--cores", str(cores)), by_cpu=True),
            needs="snakemake",
        )
        for cores in targets
    ]


def largest_rows(n: int, folder: str) -> list[Row]:
    """Whole processes, which read an HDF5 file that the first of them to run writes."""
    path, script = f"{folder}/largest.h5", (*PYTHON, "benchmarks/largest.py")
    flags = ("--value=y", *(f"--regressor={name}" for name in WAVES))
    ways = {
        "python": ("from Python", (*script, "fit", path)),
        "command": ("through the command", (*GAPFIT, "fit", path, *flags)),
    }
    return [
        Row(
            f"largest-{way}",
            f"`reml` on {n:,} samples, {text}",
            (Target(13, "GB"),),
            command=Command(words, by_cpu=True, shown=True),
            setup=(path, (*script, "write", path, str(n))),
        )
        for way, (text, words) in ways.items()
    ]


def network_rows(folder: str) -> list[Row]:
    """The whole command on many files, which the first of these rows to run writes."""
    data = f"{folder}/network/data"
    model = ("--poly", "1", "--period", "1y", "--period", "0.5y")
    targets = {1: (), 2: (Target(0.6, of="many-1"),)}
    return [
        Row(
            f"many-{workers}",
            f"`gapfit fit` on {STATIONS} ten-year files, `--workers {workers}`",
            targets[workers],
            command=Command((*GAPFIT, "fit", data, *model, f"--workers={workers}")),
            setup=(data, (*PYTHON, "examples/make_network.py", data, str(STATIONS))),
        )
        for workers in targets
    ]


def _curve(
    name: str,
    label: str,
    fitter: Fitter,
    n: int,
    *,
    targets: tuple[Target, ...] = (),
    needs: str = "gapfit",
) -> Iterator[Row]:
    """A row of the table on the study's random gaps, and the same on shorter records."""
    row = partial(Row, label=label, fitter=fitter, needs=needs, curve=name)
    yield row(name, targets=targets, record=("random", n))
    for part in SHORTER:
        yield row(f"{name}-by{part}", record=("random", n // part), in_table=False)


def _method_rows(method: str, n: int) -> Iterator[Row]:
    fitter = partial(fit_with_gapfit, method=method, **METHODS[method])
    targets = [Target(MOST_PAIRS[method])]
    if method == "reml":
        targets.append(Target(1 / 70, of="celerite2"))
    yield from _curve(method, f"`{method}`", fitter, n, targets=tuple(targets))
    for gaps, (text, factor) in OTHER_GAPS.items():
        limit = SHORT_GAPS if (method, gaps) == ("reml", "short") else factor
        label, target = f"`{method}`, {text}", Target(limit, of=method)
        yield Row(f"{method}-{gaps}", label, (target,), fitter=fitter, record=(gaps, n))
    yield Row(
        f"{method}-x10",
        f"`{method}`, ten times the length",
        (Target(1, "pairs of its own length", of=method), Target(2.5, "GB")),
        fitter=fitter,
        record=("random", STRETCH * n),
        curve=method,
        timing=Timing(stretch=STRETCH),
    )


def _told_rows(n: int) -> Iterator[Row]:
    for name, fitter in (("gls", told.gls), ("crlb", told.crlb)):
        row = partial(Row, targets=(Target(SHORT_GAPS, of="reml"),), fitter=fitter)
        yield row(name, f"`{name}`", record=("random", n))
        yield row(f"{name}-short", f"`{name}`, {OTHER_GAPS['short'][0]}", record=("short", n))


def _fill_rows(n: int) -> Iterator[Row]:
    """Each is set against the fit of the same record."""
    row = partial(Row, fitter=errors_of_fills, timing=Timing(given=fitted))
    yield row("fills", "`filled_std`", (Target(2, of="reml"),), record=("random", n))
    for gaps, (text, _) in OTHER_GAPS.items():
        targets = (Target(2, of=f"reml-{gaps}"),)
        yield row(f"fills-{gaps}", f"`filled_std`, {text}", targets, record=(gaps, n))


def _thread_rows(n: int) -> Iterator[Row]:
    fitter, timing = partial(fit_with_gapfit, threads=2), Timing(by_wall_clock=True)
    for name, text, length in (
        ("reml", "", n),
        ("reml-x10", "ten times the length, ", STRETCH * n),
    ):
        yield Row(
            f"{name}-2-threads",
            f"`reml`, {text}two threads, by the wall clock",
            (Target(1 / 1.5, of=name),),
            fitter=fitter,
            record=("random", length),
            timing=timing,
        )


def _wide_rows(n: int) -> Iterator[Row]:
    samples = min(WIDE_SAMPLES, n)
    for count, targets in ((100, ()), (1000, (Target(15, of="regressors-100"),))):
        label, record = (
            f"`reml`, {count:,} regressors on {samples:,} samples",
            (str(count), samples),
        )
        yield Row(f"regressors-{count}", label, targets, fitter=fit_with_gapfit, record=record)


def _start_rows() -> Iterator[Row]:
    brief = partial(Command, warm_up=True)
    well = (*GAPFIT, "fit", "examples/well.csv", "--poly", "1", "--period", "1y")
    label = "`gapfit fit examples/well.csv`, first run after installing"
    yield Row("first-run", label, (Target(5, "s"),), command=brief(well, cold=True))
    yield Row("second-run", "The same, later runs", command=brief(well))
    targets, imports = (Target(1, of="import"),), "import numpy, scipy.fft"
    yield Row("help", "`gapfit --help`", targets, command=brief((*GAPFIT, "--help")))
    yield Row("import", f'`python -c "{imports}"`', command=brief((*PYTHON, "-c", imports)))


def _noise_rows(n: int) -> Iterator[Row]:
    row = partial(Row, targets=(Target(3, of="reml"),), record=("random", n))
    yield row("reml-errors", "`Errors` that vary fivefold", fitter=unsteady.with_errors)
    yield row("reml-drift", "`Drifting`, threefold", fitter=unsteady.with_drift)
    row, named = partial(Row, record=("daily", n)), from_text("white+powerlaw")
    yield row("flicker", "`reml`, white and flicker noise", fitter=fit_with_gapfit)
    fitter = partial(fit_with_gapfit, noise=named)
    yield row("flicker-named", "The same by name", (Target(1, of="flicker"),), fitter=fitter)


def _witness_rows(n: int) -> Iterator[Row]:
    row, label = partial(Row, fitter=fit_with_gapfit), "`reml`, one witness with gaps of its own"
    yield row("witness", label, (Target(6, of="reml"),), record=("witnessed", n))
    yield row("witness-by2", "The same, half the length", record=("witnessed", n // 2))


def _rival_rows(n: int) -> Iterator[Row]:
    tapered = partial(fit_with_gapfit, method="mecm", solver="tapered")
    # At full length it would pass the time limit, so both solvers are shown on a tenth.
    row = partial(
        Row, label='`mecm`, `solver="tapered"`, a tenth of the length', fitter=tapered, timing=SLOW
    )
    yield row("tapered-by10", record=("random", n // 10), curve="tapered")
    yield row("tapered-by100", record=("random", n // 100), curve="tapered", in_table=False)
    default = partial(fit_with_gapfit, method="mecm")
    label = "`mecm`, a tenth of the length"
    yield Row("untapered-by10", label, fitter=default, record=("random", n // 10))
    yield from _curve("celerite2", "celerite2, signed terms", peers.celerite, n, needs="celerite2")
    yield Row(
        "celerite2-told",
        "celerite2, signed terms, started at the true levels",
        fitter=partial(peers.celerite, start_level=1e-8),
        record=("random", n),
        needs="celerite2",
    )
    yield from _curve("glsar", "statsmodels, GLSAR(60)", peers.glsar, n, needs="statsmodels")
    yield Row(
        "sarimax",
        "statsmodels, one SARIMAX(60) likelihood",
        fitter=peers.one_sarimax_likelihood,
        record=("random", n),
        needs="statsmodels",
    )


def _daily_rows() -> Iterator[Row]:
    record = ("daily", DAILY_SAMPLES)
    targets = (Target(30), Target(1 / 5, of="hector"))
    yield Row("daily", "`reml`, 4,000 days", targets, fitter=fit_with_gapfit, record=record)
    for name, noise, text in (("hector", "FlickerGGM", "fixed"), ("hector-free", "GGM", "free")):
        label, fitter = f"Hector, 4,000 days, {text} index", partial(peers.hector, noise=noise)
        yield Row(name, label, fitter=fitter, record=record, needs="hector")


def _search_rows(n: int) -> Iterator[Row]:
    for name, term in (("steps", "UnknownSteps"), ("periods", "UnknownSinusoids")):
        label, fitter = f"`{term}`, finding nothing", partial(search_with_gapfit, term=term)
        targets = (Target(3, of="reml"),)
        yield Row(f"search-{name}", label, targets, fitter=fitter, record=("random", n))
    record, fitter = ("station", TEN_YEARS), partial(search_with_gapfit, term="UnknownSteps")
    label, targets = (
        "`UnknownSteps`, ten years with three steps",
        (Target(1 / 5, of="findoffsets"),),
    )
    yield Row("search-station", label, targets, fitter=fitter, record=record)
    label = "Hector's `findoffsets`, the same record"
    yield Row("findoffsets", label, fitter=peers.hector_search, record=record, needs="hector")
