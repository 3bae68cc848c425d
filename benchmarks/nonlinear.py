"""How often the 95% intervals of nonlinear terms hold, over several spectra and windows.

Every fit starts from a rough guess, and is told nothing of the noise. See docs/terms.md.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import gapfit
from gapfit import terms
from gapfit.arrays import Floats, Window
from gapfit.noise.shapes import resonance
from gapfit.terms.term import Term

SAMPLES, SEED = 1000, 13
TIMES = np.arange(SAMPLES, dtype=np.float64)
SPECTRA: dict[str, Callable[[Floats], Floats]] = {
    "white": lambda f: np.full(np.shape(f), 2.0),
    "flicker": lambda f: 2 + 0.1 / f,
    "walk": lambda f: 2 + 0.001 / f**2,
    "resonant": lambda f: 2 + resonance(f, level=1.0, frequency=0.08, quality=10),
}
WINDOWS: dict[str, Callable[[np.random.Generator], Window]] = {
    "random": lambda rng: rng.random(SAMPLES) > 0.2,
    "day/night": lambda rng: (TIMES + rng.integers(24)) % 24 < 14,
}


def trapezoid(t: Floats, depth: float, time: float, width: float, ingress: float) -> Floats:
    return -depth * np.clip((width / 2 - np.abs(t - time)) / ingress + 0.5, 0, 1)


def box(t: Floats, depth: float, time: float, width: float) -> Floats:
    return -depth * (np.abs(t - time) < width / 2)


@dataclass(frozen=True)
class Case:
    signal: Floats
    term: Term
    truth: dict[str, float]  # by the first word of a row


def sinusoid(rng: np.random.Generator, psd: Callable[[Floats], Floats]) -> Case:
    """Of eight errors without gaps, from a guess that is up to 10% off."""
    f = rng.uniform(0.02, 0.2)
    amplitude = 8 * np.sqrt(psd(np.array([f]))[0] / SAMPLES)
    signal = amplitude * np.cos(2 * np.pi * (f * TIMES + rng.random()))
    term = terms.Sinusoid(frequency=f * rng.uniform(0.9, 1.1), free=True)
    return Case(signal, term, {"frequency": f})


def decay(rng: np.random.Generator, psd: Callable[[Floats], Floats]) -> Case:
    """Of either shape, from a guess that is up to ten times off."""
    tau, since = rng.uniform(10, 50), np.maximum(TIMES - 300, 0)
    shape, size = ("log", 4.0) if rng.random() < 0.5 else ("exp", 8.0)
    signal = size * (np.log1p(since / tau) if shape == "log" else -np.expm1(-since / tau))
    term = terms.Decay(300, tau * 10 ** rng.uniform(-1, 1), shape, free=True)
    return Case(signal, term, {"tau": tau, "decay": size})


def transit(shape: Callable[..., Floats], **more: float) -> Callable[..., Case]:
    """From a time that is up to half the width off, and lengths up to twice off."""

    def make(rng: np.random.Generator, psd: Callable[[Floats], Floats]) -> Case:
        truth = {"depth": 5.0, "time": rng.uniform(300, 700), "width": 60.0, **more}
        start = {key: value * 2 ** rng.uniform(-1, 1) for key, value in truth.items()}
        start["time"] = truth["time"] + rng.uniform(-30, 30)
        return Case(shape(TIMES, **truth), terms.Function(shape, **start), truth)

    return make


CASES = {
    "sinusoid": sinusoid,
    "decay": decay,
    "trapezoid": transit(trapezoid, ingress=15.0),
    "box": transit(box),
}


def one_draw(name: str, spectrum: str, window: str, draw: int) -> list[dict[str, object]]:
    rng = np.random.default_rng([SEED, draw, *f"{name} {spectrum} {window}".encode()])
    case = CASES[name](rng, SPECTRA[spectrum])
    noise = gapfit.simulate(SPECTRA[spectrum], SAMPLES, seed=rng, oversample=16)
    y, start = np.where(WINDOWS[window](rng), case.signal + noise, np.nan), time.process_time()
    with warnings.catch_warnings(action="ignore"):  # a fit that did not converge is counted
        fit = gapfit.fit(y, [terms.Polynomial(1), case.term])
    about = {"case": name, "spectrum": spectrum, "window": window, "draw": draw}
    about |= {"seconds": time.process_time() - start, "converged": fit.converged}
    about["said unfixed"] = any(text.startswith("The data") for text in fit.estimate.notes)
    rows = {row.split()[0]: values for row, values in fit.params.iterrows()}
    return [
        about
        | {"row": key, "true": true, **rows[key], "held": rows[key].low <= true <= rows[key].high}
        for key, true in case.truth.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--draws", type=int, default=25, help="for each spectrum and window")
    parser.add_argument("--csv", help="a file for the result of every draw")
    arguments = parser.parse_args()
    results = []
    for draw, name in product(range(arguments.draws), arguments.cases):
        results += [row for one in product(SPECTRA, WINDOWS) for row in one_draw(name, *one, draw)]
        table = pd.DataFrame(results)
        if arguments.csv:
            table.to_csv(arguments.csv, index=False)
    rows = table.groupby(["case", "row"], sort=False)
    parts = [
        rows.size().rename("draws"),
        rows[["held", "said unfixed", "converged", "seconds"]].mean(),
    ]
    parts += [table.pivot_table("held", ["case", "row"], by) for by in ("spectrum", "window")]
    print(pd.concat(parts, axis=1).round(3).to_string())


if __name__ == "__main__":
    main()
