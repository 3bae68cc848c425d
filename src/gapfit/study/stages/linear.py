"""OLS and GLS with the true PSD: built once, then applied to every draw of a chunk."""

from statistics import NormalDist

import numpy as np

from gapfit.estimators.linear import gls_estimator, ols_estimator
from gapfit.study.stages.draws import Chunk, write_row
from gapfit.study.stages.noise import build_psd
from gapfit.study.store import Settings, create

ESTIMATORS = {"ols": ols_estimator, "gls": gls_estimator}


def write_linear(path: str, settings: Settings, inputs: dict[str, str], draws: range) -> None:
    chunk = Chunk(inputs, draws)
    build = ESTIMATORS[settings["method"]]
    estimator = build(chunk.design, chunk.observed, build_psd(settings["noise"]), settings["fs"])
    stderr = np.sqrt(np.diag(estimator.cov))
    errors = {"stderr": stderr, "half_width": NormalDist().inv_cdf(0.975) * stderr}
    with create(path) as file:
        for row, (_, y) in enumerate(chunk.records()):
            values = {"beta": estimator.apply(y), **errors, "converged": 1, "iterations": 0}
            write_row(file, row, len(draws), values)
