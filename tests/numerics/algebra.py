"""Covariances for tests, and textbook algebra on a whole matrix to check them against."""

import numpy as np
from scipy.linalg import toeplitz

from gapfit.covariance.circulant.covariance import Circulant
from gapfit.covariance.dense import Dense
from gapfit.covariance.interface import Conditioned
from gapfit.covariance.values import NoiseValues, Resolution


def circulant_of(psd, observed, resolution=Resolution.RECORD, variances=None):
    return Circulant(NoiseValues(psd, variances), observed, 1.0, resolution)


def dense_twin(covariance):
    return Dense(covariance.values, covariance.observed, covariance.fs, Resolution.RECORD)


def whole_matrix(covariance):
    """The covariance of all the samples, the missing ones included."""
    n = len(covariance.observed)
    embedding, extra = covariance.values.embedded(covariance.length, covariance.fs)
    ramp = np.arange(n) - (n - 1) / 2
    matrix = toeplitz(np.fft.irfft(embedding.eigenvalues)[:n])
    matrix += embedding.slope_variance * np.outer(ramp, ramp)
    return matrix if extra is None else matrix + np.diag(extra)


class Textbook:
    """The operations of a `Covariance`, for any matrix of all the samples."""

    def __init__(self, matrix, observed):
        self.matrix, self.observed = matrix, observed
        self.root = np.linalg.cholesky(matrix[np.ix_(observed, observed)])
        self.cross = self._whitened(matrix[~observed])
        self.conditional = matrix[np.ix_(~observed, ~observed)] - self.cross @ self.cross.T

    def _whitened(self, series):
        return np.linalg.solve(self.root, series[:, self.observed].T).T

    def whiten(self, series):
        white = np.zeros(series.shape)
        white[:, self.observed] = self._whitened(series)
        return white

    def solve(self, series):
        solved = np.zeros(series.shape)
        solved[:, self.observed] = np.linalg.solve(self.root.T, self._whitened(series).T).T
        return solved

    def spread(self, weights):
        return weights @ self.matrix @ weights.T

    def condition(self, series):
        white = self._whitened(series)
        return Conditioned(white @ self.cross.T, white @ white.T)

    def variance(self):
        return np.diag(self.conditional)

    def log_determinant(self):
        return 2 * np.log(np.diag(self.root)).sum()


def noise_errors(fit):
    """Return the errors that a fit would have if its noise were known."""
    return fit.stderr * np.sqrt(fit.error_budget["noise"].to_numpy())
