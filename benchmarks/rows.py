"""What is measured, and the target that each measurement has to meet."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import peers
import unsteady
from measure import Fitter, Measurement, fit_with_gapfit, search_with_gapfit

from gapfit.noise.text import from_text

DAILY_SAMPLES = 4000
TEN_YEARS = 3653
STATIONS = 200
METHODS = {"karma": {"order": peers.AR_ORDER}, "mecm": {}, "reml": {}}
MOST_PAIRS = {"karma": 60, "mecm": 200, "reml": 200}
OTHER_GAPS = {
    "periodic": ("periodic gaps", 1),
    "short": ("30% missing in short gaps", 5),
    "long": ("30% missing in long gaps", 5),
}
SHORTER = (100, 10)  # fractions of the length, for the plot of cost against N


@dataclass(frozen=True)
class Target:
    """At most `limit` in a `unit`, or at most `limit` times the cost of the row `of`."""

    limit: float
    unit: str = "pairs"  # or "GB" or "minutes"
    of: str | None = None

    def figure(self, measured: Measurement, others: Mapping[str, Measurement]) -> float | None:
        """What to compare with `limit`; None if the other row was not measured."""
        if self.of is not None:
            return measured.pairs / others[self.of].pairs if self.of in others else None
        return {
            "pairs": measured.pairs,
            "GB": measured.peak_gigabytes,
            "minutes": measured.seconds / 60,
        }[self.unit]


@dataclass(frozen=True)
class Row:
    name: str
    label: str
    targets: tuple[Target, ...] = ()
    command: tuple[str, ...] = ()  # either a command, or a fitter and its record
    setup: tuple[str, tuple[str, ...]] | None = None  # a path that it needs, and the command for it
    fitter: Fitter | None = None
    record: tuple[str, int] = ("", 0)
    needs: str = "gapfit"  # the package without which the row is skipped
    curve: str | None = None  # its line in the plot of cost against N
    in_table: bool = True
    by_wall_clock: bool = False


def fit_rows(n: int) -> list[Row]:
    """Every row but the whole study, for records of `n` samples."""
    return [
        *(row for method in METHODS for row in _method_rows(method, n)),
        Row(
            "reml-2-threads",
            "`reml`, two threads, by the wall clock",
            fitter=partial(fit_with_gapfit, method="reml", threads=2),
            record=("random", n),
            by_wall_clock=True,
        ),
        *_noise_rows(n),
        *_witness_rows(n),
        *_rival_rows(n),
        *_daily_rows(),
        *_search_rows(n),
        Row(
            "help",
            "`gapfit --help`",
            (Target(1, of="import"),),
            command=(sys.executable, "-m", "gapfit", "--help"),
        ),
        Row(
            "import",
            '`python -c "import numpy, scipy.fft"`',
            command=(sys.executable, "-c", "import numpy, scipy.fft"),
        ),
    ]


def study_rows(config: str, folder: str) -> list[Row]:
    """The whole workflow from nothing, with its results under `folder`."""
    snakemake = (sys.executable, "-m", "snakemake", "--configfile", config, "--forceall")
    targets = {2: (Target(25, "minutes"), Target(1 / 1.8, of="study-1")), 1: ()}
    return [
        Row(
            f"study-{cores}",
            f"The whole study, `--cores {cores}`",
            targets[cores],
            command=(*snakemake, "--cores", str(cores), "--directory", folder),
            needs="snakemake",
        )
        for cores in targets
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
            command=(sys.executable, "-m", "gapfit", "fit", data, *model, f"--workers={workers}"),
            setup=(data, (sys.executable, "examples/make_network.py", data, str(STATIONS))),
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
        targets.append(Target(1 / 50, of="celerite2"))
    yield from _curve(method, f"`{method}`", fitter, n, targets=tuple(targets))
    for gaps, (text, factor) in OTHER_GAPS.items():
        label, target = f"`{method}`, {text}", Target(factor, of=method)
        yield Row(f"{method}-{gaps}", label, (target,), fitter=fitter, record=(gaps, n))
    yield Row(
        f"{method}-x10",
        f"`{method}`, ten times the length",
        (Target(20, of=method), Target(2.5, "GB")),
        fitter=fitter,
        record=("random", 10 * n),
        curve=method,
    )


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
    row = partial(Row, label='`mecm`, `solver="tapered"`, a tenth of the length', fitter=tapered)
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
