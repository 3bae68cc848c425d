"""The covariance of a series given its witnesses, against dense algebra."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from gapfit.covariance.coupled.covariance import Conditional
from gapfit.covariance.coupled.solver import JointSolver
from gapfit.covariance.spectral.embedding import centred_ramp
from gapfit.covariance.spectral.tabulated import TabulatedSpectrum
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.covariance.witnesses.coupling import Aligned, Witnessed
from gapfit.covariance.witnesses.transfer import Channel, Knots, Transfer

from .algebra import Textbook

N = 600
F = np.geomspace(1e-7, 0.5, 400)


def transfer(*filters):
    knots, f = Knots(N), np.linspace(0, 0.5, 500)
    basis = knots.basis(knots.place(f * N))
    coefficients = [np.linalg.lstsq(basis, each(f), rcond=None)[0] for each in filters]
    return Transfer(N, 1.0, np.reshape(coefficients, (len(filters), knots.count)), None)


def low_pass(f):
    return 0.4 * np.exp(-4j * np.pi * f) / (1 - 0.6 * np.exp(-2j * np.pi * f))


def channels(left):
    """The series, and two witnesses that are coherent with each other."""
    return [
        Channel(
            TabulatedSpectrum(F, left * (1 + 0.01 / F)),
            transfer(low_pass, lambda f: 0.5 * np.exp(2j * np.pi * f)),
        ),
        Channel(TabulatedSpectrum(F, 0.2 + 0 * F), transfer(lambda f: 0.8 * low_pass(f))),
        Channel(TabulatedSpectrum(F, 1 + (0.02 / F) ** 2), transfer()),
    ]


def windows(kind, window):
    if kind == "shared":
        return np.array([window("mixed", N)] * 3)
    seen = np.array([window("short", N, seed) for seed in range(3)])
    if kind == "long":  # long gaps that overlap in part, each with short gaps of the others inside
        seen[0, 120:260] = seen[1, 130:550] = seen[2, :150] = False
    return seen


class Twin:
    def __init__(self, kind, left, window):
        chain, self.seen = channels(left), windows(kind, window)
        rng = np.random.default_rng(0)
        self.values = np.where(self.seen[1:], 50 + rng.standard_normal((2, N)).cumsum(1), np.nan)
        given = Witnessed(chain[0].transfer, tuple(chain[1:]), Aligned.of(self.values))
        self.fast = fast = Conditional(
            NoiseValues(chain[0].spectrum, witnessed=given), self.seen[0], 1.0, Resolution.RECORD
        )

        mixing = np.zeros((len(fast.embedding.eigenvalues), 3, 3), complex) + np.eye(3)
        mixing[:, 0, 1:], mixing[:, 1, 2:] = (-rows.T for rows in fast.chain.filters[:2])
        mixing, own = (
            np.linalg.inv(mixing),
            [embedding.eigenvalues for embedding in fast.chain.embeddings],
        )
        lags = np.fft.irfft(np.einsum("kac,ck,kbc->abk", mixing, own, mixing.conj()))
        apart = np.subtract.outer(np.arange(N), np.arange(N))
        joint, ramp = np.block([[pair[apart] for pair in row] for row in lags]), centred_ramp(N)

        known = np.flatnonzero(self.seen[1:])
        inverse = np.linalg.inv(joint[N:, N:][np.ix_(known, known)])
        lines = block_diag(*[np.column_stack([ramp**0, ramp])] * 2)[known]
        inverse -= inverse @ lines @ np.linalg.solve(lines.T @ inverse @ lines, lines.T @ inverse)
        cross = joint[:N, N:][:, known]
        self.mean = cross @ inverse @ self.values.ravel()[known]
        slope = fast.embedding.slope_variance * np.outer(ramp, ramp)
        self.dense = Textbook(joint[:N, :N] - cross @ inverse @ cross.T + slope, self.seen[0])
        self.series = np.array([rng.standard_normal(N), ramp**0, ramp / N]) * self.seen[0]


@pytest.fixture(scope="module", params=[("shared", 1e-3), ("long", 1.0)], ids=lambda p: p[0])
def twin(request, window):
    return Twin(*request.param, window)


def close(fast, dense, tolerance):
    return np.abs(fast - dense).max() < tolerance * np.abs(dense).max()


def test_the_mean_and_the_products_are_those_of_dense_algebra(twin):
    fast, dense, series = twin.fast, twin.dense, twin.series
    assert close(fast.mean, twin.mean, 1e-4)
    assert close(fast.solve(series), dense.solve(series), 1e-6)
    assert close(fast.spread(series), dense.spread(series), 1e-4)
    ours, theirs = fast.condition(series), dense.condition(series)
    assert close(ours.means, theirs.means, 1e-2)
    assert np.allclose(np.diag(ours.products), np.diag(theirs.products), rtol=1e-4)
    assert fast.converged


def test_the_determinant_is_within_its_stated_error(twin):
    fast = twin.fast
    assert fast.determinant_error < 1
    exact = twin.dense.log_determinant()
    assert fast.log_determinant() == pytest.approx(exact, abs=fast.determinant_error + 0.1)


def test_the_errors_of_fills_and_their_draws(window):
    twin = Twin("long", 1e-2, window)
    variance = twin.dense.variance()
    assert np.allclose(twin.fast.variance(), variance, rtol=0.03)
    rng = np.random.default_rng(0)
    draws = np.array([twin.fast.sample(rng) for _ in range(12)])
    white = np.linalg.solve(np.linalg.cholesky(twin.dense.conditional), draws.T)
    assert white.var() == pytest.approx(1, abs=4 * np.sqrt(2 / white.size))


def test_the_preconditioner_copes_with_shared_gaps_at_high_coherence(twin, monkeypatch):
    steps, inner = [], JointSolver.inner  # a step of conjugate gradients takes one such product
    monkeypatch.setattr(JointSolver, "inner", lambda *a: (steps.append(1), inner(*a))[1])
    twin.fast.solver.fill(twin.fast.solver.lift(twin.series[0]), 1e-4)
    assert 0 < len(steps) < 25
