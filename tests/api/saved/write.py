"""Save one small fit for each kind of spectrum, with the values that it must give for ever."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import gapfit
from gapfit import noise, terms
from gapfit.results.store import FORMAT_VERSION


def psd(f):
    return 1 + 0.05 / f


def dip(t, depth, time):
    return -depth * np.exp(-(((t - time) / 4) ** 2))


def main():
    n = 200
    y = 3 + gapfit.simulate(psd, n) + 4 * np.sin(2 * np.pi * 0.31 * np.arange(n))
    y[40:50] = np.nan
    series = pd.Series(y, pd.date_range("2020-01-01", periods=n), name="height")
    design = pd.DataFrame({"offset": 1.0}, series.index)
    f = [1e-3, 0.02, 0.2, 0.31, 0.5]
    t, rng = np.arange(n), np.random.default_rng(1)
    sigma, witness = rng.uniform(1, 5, n), rng.standard_normal(n)
    searched = [
        terms.Function(dip, depth=1, time=68),
        terms.UnknownSteps(),
        terms.UnknownSinusoids(),
    ]
    kinds = {
        "gls": {"method": "gls", "psd": psd},
        "karma": {"method": "karma"},
        "reml": {},
        "named": {"noise": noise.PowerLaw() + noise.Autoregression(2)},
        "errors": {"y": series + rng.normal(0, sigma), "noise": noise.Errors(sigma)},
        "coupled": {"y": series + 5 * np.roll(witness, 2), "noise": noise.Coupled(witness)},
        "found": {"y": series + 12 * (t >= 120) + dip(t, 9, 70), "design": [design, *searched]},
    }
    for kind, options in kinds.items():
        fit = gapfit.fit(**{"y": series, "design": design, "fs": 1.0} | options)
        path = Path(__file__).with_name(f"{kind}-v{FORMAT_VERSION}.h5")
        fit.save(path)
        values = {"f": f, "psd": fit.psd(f).tolist(), "conf_int": fit.conf_int().tolist()}
        values |= {"filled": fit.filled[40:50].tolist(), "found": fit.found.kind.tolist()}
        values["error_budget"] = fit.error_budget.to_dict("list")
        if fit.method == "reml":
            values["psd_interval"] = np.array(fit.psd_interval(f)).tolist()
        path.with_suffix(".json").write_text(json.dumps(values) + "\n")


if __name__ == "__main__":
    main()
