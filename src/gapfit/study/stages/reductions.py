"""What is kept of every estimate."""

import json
from typing import Any

import numpy as np

from gapfit.fitting.estimate import Estimate
from gapfit.study.stages.grids import spectrum_bins


def coefficient_values(result: Estimate, count: int | None = None) -> dict[str, Any]:
    """Of the first `count` rows."""
    beta, stderr = result.beta[:count], result.stderr[:count]
    if not np.isfinite(beta).all() or np.isnan(stderr).any():  # an infinite error is an answer
        raise ValueError("a coefficient is not finite, or its error is not a number")
    low, high = result.conf_int(0.95)[:count].T
    return {
        "beta": beta,
        "stderr": stderr,
        "half_width": (high - low) / 2,
        **({} if result.uncertainty.profile is None else {"low": low, "high": high}),
        "converged": float(result.converged),
        "iterations": result.iterations,
    }


def spectrum_values(result: Estimate, n: int, fs: float) -> dict[str, Any]:
    spectrum = result.spectrum
    frequencies = spectrum_bins(n) * fs / n
    values: dict[str, Any] = {"psd": spectrum(frequencies)}
    if (predictor := spectrum.predictor()) is not None:
        # As text, since the order may differ from draw to draw. JSON keeps floats exactly.
        values["model"] = json.dumps([(-predictor.taps[1:]).tolist(), float(predictor.variance)])
    if (band := spectrum.interval(frequencies, 0.95)) is not None:
        values["psd_low"], values["psd_high"] = band
    if (lines := spectrum.narrow_lines()) is not None:
        values["lines"] = len(lines.frequencies)
    return values
