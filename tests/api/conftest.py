from dataclasses import dataclass

import numpy as np
import pytest

import gapfit
from gapfit.methods import METHODS


@dataclass(frozen=True)
class Problem:
    """Two sinusoids in white plus flicker noise, with gaps short and long and at both ends."""

    complete: np.ndarray
    observed: np.ndarray
    design: np.ndarray
    beta: np.ndarray
    fs: float = 4.0

    @classmethod
    def draw(cls, n=3000, seed=1):
        t = np.arange(n) / cls.fs
        design = np.column_stack([np.cos(2 * np.pi * 0.11 * t), np.sin(2 * np.pi * 0.37 * t)])
        beta = np.array([2.0, -0.5])
        observed = np.random.default_rng(seed).random(n) > 0.08
        observed[[0, -1]] = observed[n // 3 : n // 3 + n // 25] = False
        noise = gapfit.simulate(cls.psd, n, fs=cls.fs, seed=seed + 1000)
        return cls(design @ beta + noise, observed, design, beta)

    @staticmethod
    def psd(f):
        return 0.5 + 0.05 / f

    @property
    def y(self):
        return np.where(self.observed, self.complete, np.nan)

    def options(self, method):
        return {"fs": self.fs, "method": method} | ({"psd": self.psd} if method == "gls" else {})

    def fit(self, method, **options):
        return gapfit.fit(self.y, self.design, **self.options(method), **options)


@pytest.fixture(scope="session")
def problem():
    return Problem.draw()


@pytest.fixture(scope="session", params=list(METHODS))
def method(request):
    return request.param


@pytest.fixture(scope="session")
def fit(problem, method):
    return problem.fit(method)
