"""The searches beside Hector's `findoffsets` and astropy's Lomb-Scargle, on the same draws.

The records are those of the ready study `search`. docs/performance.md has the results.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
import peers
from measure import REPOSITORY
from records import study_settings

import gapfit
from gapfit import terms
from gapfit.arrays import Floats
from gapfit.study.results.finds import find_scores
from gapfit.study.stages import planted
from gapfit.study.stages.fitted_model import matches
from gapfit.study.stages.noise import build_psd, draw_noise
from gapfit.study.stages.signal import build_signal
from gapfit.study.stages.window import build_window

STUDY = REPOSITORY / "workflow" / "studies" / "search.yaml"
FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Case:
    settings: dict

    def records(self, draws: int, **changes: object) -> Iterator[Floats]:
        signal, observed = build_signal(self.settings), build_window(self.settings)
        for noise in draw_noise(self.settings | changes, range(draws)):
            yield np.where(observed, signal.values + noise, np.nan)

    @property
    def design(self) -> Floats:
        return build_signal(self.settings).design


def timed(work: Callable[[], Floats]) -> tuple[Floats, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def stations(draws: int) -> pd.DataFrame:
    """The trend is fitted by gapfit with each finder's steps, so that only the finding differs."""
    case = Case(study_settings("stations", STUDY))
    design, rows = case.design, []

    def ours(y: Floats) -> Floats:
        return gapfit.fit(y, [design, terms.UnknownSteps()]).found["time"].to_numpy()

    finders = {"gapfit": ours} | ({"Hector": peers.hector_offsets} if find_spec("hector") else {})
    ours(next(case.records(1)))  # loads the compiled code
    for draw, y in enumerate(case.records(draws)):
        seen, steps = np.flatnonzero(~np.isnan(y)), list(planted.random_steps(case.settings, draw))
        truth = {np.searchsorted(seen, step.grid_point): step.within for step in steps}
        told = {"told": lambda _, steps=steps: np.array([step.grid_point for step in steps])}
        for name, finder in (finders | told).items():
            times, seconds = timed(partial(finder, y))
            fit = gapfit.fit(y, [terms.Columns(design), *map(terms.Step, times.tolist())])
            rows.append((name, matches(np.searchsorted(seen, times), truth), seconds, fit.beta[1]))
    table = pd.DataFrame(rows, columns=["finder", "counts", "seconds", "trend"])
    return pd.DataFrame(
        find_scores(np.array([*part["counts"]]))
        | {"finder": name, "trend_rms": np.sqrt(np.mean(part["trend"] ** 2))}
        | {"seconds": part["seconds"].mean()}
        for name, part in table.groupby("finder", sort=False)
    ).set_index("finder")


def sinusoid(draws: int) -> pd.DataFrame:
    """Each draw is searched with its sinusoid, and again without."""
    case = Case(study_settings("sinusoid", STUDY))
    design, psd, n = case.design, build_psd(case.settings["noise"]), case.settings["samples"]

    def ours(y: Floats, **options: object) -> Floats:
        fit = gapfit.fit(y, [design, terms.UnknownSinusoids(FALSE_ALARM)], **options)
        return fit.found["frequency"].to_numpy()

    finders = {"gapfit": ours, "gapfit, told the PSD": partial(ours, method="gls", psd=psd)}
    if find_spec("astropy"):
        finders["Lomb-Scargle"] = partial(peers.lomb_scargle, design=design, chance=FALSE_ALARM)
    rows = []
    for name, finder in finders.items():
        alarms = [len(finder(y)) > 0 for y in case.records(draws, unmodelled={})]
        counts, seconds = [], []
        for draw, y in enumerate(case.records(draws)):
            truth = {w.frequency * n: 1.0 for w in planted.random_waves(case.settings, draw, psd)}
            frequencies, cost = timed(partial(finder, y))
            counts.append(matches(frequencies * n, truth))
            seconds.append(cost)
        own = {"finder": name, "alarms_in_noise": np.mean(alarms), "seconds": np.mean(seconds)}
        rows.append(find_scores(np.array(counts)) | own)
    return pd.DataFrame(rows).set_index("finder")


def main() -> None:
    comparisons = {"stations": stations, "sinusoid": sinusoid}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparison", choices=list(comparisons))
    parser.add_argument("--draws", type=int, default=50)
    arguments = parser.parse_args()
    print(comparisons[arguments.comparison](arguments.draws).round(3).to_string())


if __name__ == "__main__":
    main()
