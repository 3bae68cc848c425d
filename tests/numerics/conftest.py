"""Spectra, windows and the dense algebra that the fast paths are checked against."""

import numpy as np
import pytest
from scipy.linalg import cho_factor, cho_solve

SPECTRA = {
    "white": lambda f: np.full(np.shape(f), 2.0),
    "blue": lambda f: 1e-3 + (f / 0.1) ** 2,
    "flicker": lambda f: 1 + 0.05 / f,
    "random_walk": lambda f: 1 / (1 - np.cos(2 * np.pi * f)),
    "resonance": lambda f: 0.05 + 1 / ((1 - (f / 0.1) ** 2) ** 2 + (f / 3) ** 2),
    "valley": lambda f: 1 + 0.003 / f + (f / 0.01) ** 4,
}


def make_window(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    observed = np.ones(n, bool)
    if kind in ("short", "mixed"):
        observed &= rng.random(n) > 0.1
    if kind == "heavy":
        observed &= rng.random(n) > 0.7
    if kind == "periodic":
        observed &= np.arange(n) % 40 >= 15
    if kind == "mixed":  # long gaps of unlike length, one sample apart, and gaps at both ends
        observed[:17] = observed[-40:] = False
        observed[n // 3 : n // 3 + 150] = observed[n // 3 + 151 : n // 3 + 321] = False
    return observed


class Dense:
    """GLS and kriging with the full matrix of a series 256 times as long as the record."""

    def __init__(self, psd, design, observed):
        size = 256 * len(observed)
        f = np.fft.rfftfreq(size)
        f[0] = f[1]
        lags = np.fft.irfft(psd(f) / 2, size)
        index = np.arange(len(observed))
        self.sigma = lags[np.abs(index[:, None] - index)]
        self.design, self.observed = design, observed
        self.factor = cho_factor(self.sigma[np.ix_(observed, observed)])
        self.weighted = cho_solve(self.factor, design[observed])
        self.cov = np.linalg.inv(design[observed].T @ self.weighted)

    def beta(self, y):
        return self.cov @ self.weighted.T @ y[self.observed]

    def ols_cov(self):
        weights = np.linalg.pinv(self.design[self.observed])
        return weights @ self.sigma[np.ix_(self.observed, self.observed)] @ weights.T

    def fill(self, y):
        """The mean and the covariance of the missing samples, β's uncertainty included."""
        seen, gaps = self.observed, ~self.observed
        cross = self.sigma[np.ix_(gaps, seen)]
        kriging = cho_solve(self.factor, cross.T).T
        lever = self.design[gaps] - kriging @ self.design[seen]
        cov = self.sigma[np.ix_(gaps, gaps)] - kriging @ cross.T + lever @ self.cov @ lever.T
        return kriging @ y[seen] + lever @ self.beta(y), cov


@pytest.fixture(params=SPECTRA)
def psd(request):
    return SPECTRA[request.param]


@pytest.fixture(scope="session")
def spectra():
    return SPECTRA


@pytest.fixture(scope="session")
def window():
    return make_window


@pytest.fixture(scope="session")
def dense():
    return Dense


@pytest.fixture(scope="session")
def design():
    """A constant, a trend, a step and a sinusoid."""

    def columns(n):
        t = np.arange(n)
        return np.column_stack([t**0, t / n - 0.5, t > 0.7 * n, np.cos(0.08 * t), np.sin(0.08 * t)])

    return columns
