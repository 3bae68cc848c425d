"""Store the results of the cases: `python -m tests.regression.store [CASE ...]`.

Store a case anew only where its results are meant to change, and say why in the commit.
"""

import json
import sys
from pathlib import Path

import numpy as np

from . import records

PATH = Path(__file__).with_name("stored.json")
STEPS_AHEAD = [0, 4, 29]


def spread(values, count):
    """Return up to `count` of the values, evenly spaced from the first to the last."""
    return values[np.linspace(0, len(values) - 1, min(count, len(values))).astype(int)]


def results_of(record, fit):
    """Return what is kept of a fit. A table's rows are (estimate, stderr, low, high), by name."""
    f = np.geomspace(4 / record.n, 0.45, 8)
    gaps = spread(np.flatnonzero(record.missing), 5)
    ahead = fit.predict(STEPS_AHEAD[-1] + 1, record.ahead).iloc[STEPS_AHEAD]
    found = fit.found
    results = {
        "converged": fit.converged,
        "params": dict(zip(fit.names, fit.params.to_numpy().tolist(), strict=True)),
        "noise_params": {name: row.tolist() for name, row in fit.noise_params.iterrows()},
        "steps": sorted(found.time[found.kind == "step"].tolist()),
        "sinusoids": int((found.kind == "sinusoid").sum()),
        "cuts": sorted(found.time[found.kind == "outlier"].tolist()),
        "lines": len(fit.lines),
        "psd": fit.psd(f).tolist(),
        "level": spread(fit.noise_level, 8).tolist(),
        "fills": np.column_stack([fit.filled[gaps], fit.filled_std[gaps]]).tolist(),
        "predictions": ahead[["value", "stderr"]].to_numpy().tolist(),
    }
    if fit.witnesses:
        transfer, stderr = fit.transfer(f[2::2]).ravel(), fit.transfer_stderr(f[2::2]).ravel()
        parts = np.r_[transfer.real, transfer.imag], np.r_[stderr, stderr]
        results["transfer"] = np.column_stack(parts).tolist()
    return results


def results_by_series(fitted):
    return {series: results_of(record, fit) for series, (record, fit) in fitted.items()}


def load():
    return json.loads(PATH.read_text())


def save(cases):
    """Write a line for each case, with six significant digits."""
    rounded = json.loads(json.dumps(cases), parse_float=lambda text: float(f"{float(text):.6g}"))
    lines = [
        f"{json.dumps(name)}:{json.dumps(rounded[name], separators=(',', ':'))}"
        for name in records.CASES
        if name in rounded
    ]
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    names = sys.argv[1:] or records.CASES
    earlier = load() if sys.argv[1:] else {}
    save(earlier | {name: results_by_series(records.run(name)) for name in names})
