"""How often the intervals of named noise models hold the truth: python noise_parameters.py DRAWS"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

import gapfit
from gapfit import noise, terms
from gapfit.noise.text import from_text

DESIGN = [terms.Polynomial(1), terms.Sinusoid(period=365.25)]


class Case(NamedTuple):
    label: str
    model: str
    samples: int
    lost: float
    parts: dict[float, float]  # the amplitude of each index
    truth: dict[str, float]


CASES = [
    Case("White and flicker", "white+powerlaw", 3000, 0.15, {0: 1, 1: 0.7},
         {"white": 1, "spectral_index": 1, "amplitude": 0.7}),
    Case("White and index 1.8", "white+powerlaw", 3000, 0.43, {0: 1, 1.8: 0.3},
         {"white": 1, "spectral_index": 1.8, "amplitude": 0.3}),
    Case("White, flicker and a weak walk", "white+flicker+randomwalk", 3000, 0.1,
         {0: 1, 1: 0.7, 2: 0.03},
         {"white": 1, "flicker amplitude": 0.7, "randomwalk amplitude": 0.03}),
    Case("White alone", "white+powerlaw", 1000, 0.1, {0: 1}, {"white": 1, "amplitude": 0}),
    Case("Flicker and fivefold errors", "powerlaw", 2000, 0.1, {1: 1},
         {"spectral_index": 1, "amplitude": 1, "error_scale": 0.5}),
    Case("The same", "spline", 2000, 0.1, {1: 1}, {"error_scale": 0.5}),
]  # fmt: skip


def held(case: Case, seed: int) -> pd.Series:
    def psd(f: np.ndarray) -> np.ndarray:
        return sum(2 * a**2 * (2 * np.sin(np.pi * f)) ** -k for k, a in case.parts.items())

    rng, errors = np.random.default_rng(seed), []
    y = gapfit.simulate(psd, case.samples, seed=rng, oversample=64)
    if scale := case.truth.get("error_scale"):
        errors.append(noise.Errors(rng.uniform(1, 5, case.samples)))
        y += rng.normal(0, scale * errors[0].sigma)
    y[rng.random(case.samples) < case.lost] = np.nan
    fit = gapfit.fit(y, DESIGN, noise=from_text(case.model, *errors))
    truth = pd.Series(case.truth | {"trend": 0})
    rows = pd.concat([fit.noise_params, fit.params]).loc[truth.index]
    return (rows.low <= truth) & (truth <= rows.high)


if __name__ == "__main__":
    for case in CASES:
        shares = pd.DataFrame([held(case, seed) for seed in range(int(sys.argv[1]))]).mean()
        print(f"{case.label}; {case.model}:", shares.round(3).to_dict(), flush=True)
