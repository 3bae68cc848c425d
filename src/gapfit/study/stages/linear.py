"""OLS and GLS with the true PSD: built once, then applied to every draw of a chunk."""

from collections.abc import Callable
from importlib import import_module
from statistics import NormalDist

import numpy as np

from gapfit.arrays import Floats
from gapfit.methods import METHODS
from gapfit.study.stages.draws import Chunk, create_rows
from gapfit.study.stages.exact import linear_estimator, simulated_errors
from gapfit.study.store import Settings

# For terms that weights cannot serve. It is imported late, so that its code is in no other digest.
DRAW_BY_DRAW = "gapfit.study.stages.fit"


def write_linear(path: str, settings: Settings, inputs: dict[str, str], draws: range) -> None:
    if "options" in settings:
        import_module(DRAW_BY_DRAW).write_fits(path, settings, inputs, draws)
        return
    chunk = Chunk(settings, inputs, draws)
    apply, stderr = _estimator(settings["method"], chunk, settings["simulation"])
    errors = {"stderr": stderr, "half_width": NormalDist().inv_cdf(0.975) * stderr}
    with create_rows(path, draws) as rows:
        for row, (_, y) in enumerate(chunk.records()):
            values = {"beta": apply(y, draws[row]), **errors, "converged": 1, "iterations": 0}
            rows.put(row, values)


def _estimator(
    method: str, chunk: Chunk, simulation: Settings
) -> tuple[Callable[[Floats, int], Floats], Floats]:
    """The coefficients, from a series and the number of its draw; and their errors."""
    channels = chunk.channels
    if not (channels.names and METHODS[method].weighted):
        estimator = linear_estimator(method, chunk.design, chunk.observed, simulation)
        return lambda y, _: estimator.apply(y), simulated_errors(estimator, simulation)
    weights = channels.gls(chunk.design)[0]

    def apply(y: Floats, draw: int) -> Floats:
        noise = np.vstack([y - chunk.signal, channels.draw(draw)[1].values])
        return chunk.beta + np.tensordot(weights, np.nan_to_num(noise))

    return apply, channels.errors(weights)
