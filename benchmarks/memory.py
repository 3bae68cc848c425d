"""The peak memory of each kind of fit, as a share of what gapfit admits it with: `memory.py`.

A share above 1 means that a fit can be admitted and then run out of memory. Each fit has a
process of its own, and 2% of its samples are missing.
"""

import argparse
import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import gapfit
from gapfit import noise, terms
from gapfit.data.limits import total_bytes
from gapfit.memory import fit_need

METHODS = ("mecm", "karma", "gls", "ols")
TRENDS = ("trend", "trend+wide", "trend+errors", "trend+drift", "trend+coupled")
CASES = ("plain", *TRENDS, "steps", "waves", "outliers", "free", *METHODS)
PERIOD = 77.7


def psd(f):
    return 1 + (1e-3 / f) ** 1.5


def arguments(features, n):
    """Return the series, its terms and the options of a fit that has all the features."""
    rng, t = np.random.default_rng(0), np.arange(n)
    y = gapfit.simulate(psd, n, oversample=1) + np.cos(2 * np.pi * t / PERIOD)
    y[rng.random(n) < 0.02] = np.nan
    design = [terms.Polynomial(int("trend" in features))]
    design.append(terms.Sinusoid(period=PERIOD, free="free" in features))
    options = {"method": next((m for m in METHODS if m in features), "reml")}
    if "gls" in features:
        options["psd"] = psd
    if "wide" in features:
        design += [terms.Sinusoid(period=period) for period in (11, 13, 17, 19, 23)]
    if "errors" in features:
        sigma = rng.uniform(0.3, 1.5, n)
        y += sigma * rng.standard_normal(n)
        options["noise"] = noise.Errors(sigma)
    if "drift" in features:
        y *= np.linspace(1, 2, n)
        options["noise"] = noise.Drifting()
    if "coupled" in features:
        witness = rng.standard_normal(n)
        y += 2 * witness
        options["noise"] = noise.Coupled(witness)
    if "steps" in features:
        y[n // 3 :] += 30
        design.append(terms.UnknownSteps())
    if "waves" in features:
        y += 0.2 * np.cos(0.77 * t)
        design.append(terms.UnknownSinusoids())
    if "outliers" in features:
        y[n // 2] = 99
        design.append(terms.Outliers(6))
    return y, design, options


def measure(case, n):
    """Return the peak resident bytes of a fit, and those that it was admitted with."""
    warnings.simplefilter("ignore")
    y, design, options = arguments(case.split("+"), n)
    gapfit.fit(y, design, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    model = gapfit.api.prepare(y, design, **options).model
    need = fit_need(options["method"], options.get("noise"), model, ~np.isnan(y))
    return peak * (1 if sys.platform == "darwin" else 1024), total_bytes(need, n, len(model.names))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="features, joined by +")
    parser.add_argument("--samples", type=int, default=1_000_000)
    given = parser.parse_args()
    print("| Fit | Peak GB | Admitted GB | Share |\n|---|--:|--:|--:|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name in given.cases:
            used, admitted = pool.submit(measure, name, given.samples).result()
            row = f"| {name} | {used / 1e9:.2f} | {admitted / 1e9:.2f} | {used / admitted:.2f} |"
            print(row, flush=True)
