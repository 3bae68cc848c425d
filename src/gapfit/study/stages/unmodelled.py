"""What is added to the data of a study and not fitted."""

import numpy as np

from gapfit.arrays import Floats
from gapfit.study.stages.planted import RANDOM
from gapfit.study.stages.signal import build_signal
from gapfit.study.stages.streams import stream_seed
from gapfit.study.store import Settings

_DECAYS = 37  # time constants, after which a glitch is below rounding


class Unmodelled:
    """Terms, which are the same in every draw, and glitches, which fall anew in each."""

    def __init__(self, settings: Settings) -> None:
        self._settings, entries = settings, settings["unmodelled"]
        self._glitches = {name: e for name, e in entries.items() if e["type"] == "glitches"}
        terms = {name: e for name, e in entries.items() if e["type"] not in ("glitches", *RANDOM)}
        self._steady = build_signal(settings | {"signal": terms}).values

    def draw(self, draw: int) -> Floats:
        settings, total = self._settings, self._steady.copy()
        for name, entry in self._glitches.items():
            seed = stream_seed(settings["seed"], f"glitches {settings['case']} {name}", draw)
            _add_glitches(total, entry, settings["fs"], np.random.default_rng(seed))
        return total


def _add_glitches(series: Floats, entry: Settings, fs: float, rng: np.random.Generator) -> None:
    n, samples = len(series), entry.get("tau", 0) * fs
    count = entry["count"] if "count" in entry else rng.poisson(entry["rate"] * n / fs)
    shape = np.exp(-np.arange(min(n, _DECAYS * samples)) / samples) if samples else np.ones(1)
    starts, signs = rng.integers(n, size=int(count)), rng.choice([-1, 1], int(count))
    for start, sign in zip(starts, signs, strict=True):
        height = entry["amplitude"] * (sign if entry["sign"] == "random" else 1)
        series[start : start + len(shape)] += height * shape[: n - start]
