"""OLS and GLS with the true PSD: built once, then applied to every draw of a chunk."""

from importlib import import_module
from statistics import NormalDist

from gapfit.study.stages.draws import Chunk, write_row
from gapfit.study.stages.exact import linear_estimator, simulated_errors
from gapfit.study.store import Settings, create

# For terms that weights cannot serve. It is imported late, so that its code is in no other digest.
DRAW_BY_DRAW = "gapfit.study.stages.fit"


def write_linear(path: str, settings: Settings, inputs: dict[str, str], draws: range) -> None:
    if "options" in settings:
        import_module(DRAW_BY_DRAW).write_fits(path, settings, inputs, draws)
        return
    chunk = Chunk(settings, inputs, draws)
    simulation = settings["simulation"]
    estimator = linear_estimator(settings["method"], chunk.design, chunk.observed, simulation)
    stderr = simulated_errors(estimator, simulation)
    errors = {"stderr": stderr, "half_width": NormalDist().inv_cdf(0.975) * stderr}
    with create(path) as file:
        for row, (_, y) in enumerate(chunk.records()):
            values = {"beta": estimator.apply(y), **errors, "converged": 1, "iterations": 0}
            write_row(file, row, len(draws), values)
