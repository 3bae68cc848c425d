"""Write made-up daily GNSS stations: python make_network.py FOLDER [COUNT]

Each has ten years of flicker and white noise, a trend, seasons and gaps. One in five has a step
that events.csv lists. One in fifty has spikes, and one in fifty a noise that triples midway, for a
report to find. events.csv and truth.csv go beside FOLDER.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import gapfit

DAYS = pd.date_range("2010-01-01", "2019-12-31", name="date")
YEARS = np.arange(DAYS.size) / 365.25


def station(number: int) -> tuple[pd.Series, dict[str, object]]:
    rng = np.random.default_rng(number)
    noise = gapfit.simulate(lambda f: 2 + 0.1 / f, DAYS.size, seed=number)
    trend, fault = rng.normal(0, 10), {7: "spikes", 31: "louder"}.get(number % 50)
    if fault == "louder":
        noise[DAYS.size // 2 :] *= 3
    if fault == "spikes":
        noise[rng.choice(DAYS.size, 5)] += 30
    y = noise + trend * YEARS + 2 * np.cos(2 * np.pi * (YEARS - rng.random()))
    step = DAYS[rng.integers(365, DAYS.size - 365)] if number % 5 == 0 else None
    if step is not None:
        y += rng.normal(0, 10) * (step <= DAYS)
    kept = rng.random(DAYS.size) > 0.03
    for start in rng.integers(0, DAYS.size, 4):
        kept[start : start + rng.integers(5, 90)] = False
    truth = {"station": f"S{number:04d}", "trend": trend, "time": step, "fault": fault}
    return pd.Series(y, DAYS, name="north (mm)")[kept], truth


if __name__ == "__main__":
    folder, truths = Path(sys.argv[1]), []
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(int(sys.argv[2]) if len(sys.argv) > 2 else 1000):
        series, truth = station(number)
        series.to_csv(folder / f"{truth['station']}.csv", float_format="%.2f", mode="x")
        truths.append(truth)
    table = pd.DataFrame(truths)
    table.to_csv(folder.parent / "truth.csv", index=False, mode="x")
    table[["station", "time"]].dropna().to_csv(folder.parent / "events.csv", index=False, mode="x")
