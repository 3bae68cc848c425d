"""The covariance of a series, given witnesses that have gaps, a mean and a trend of their own."""

from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.covariance import SOLVING, Circulant
from gapfit.covariance.circulant.determinant import MOST_ROWS, Determinant, log_determinant
from gapfit.covariance.circulant.direct import DirectVariance
from gapfit.covariance.circulant.variance import conditional_variance
from gapfit.covariance.coupled.determinant import witnesses_share
from gapfit.covariance.coupled.solver import JointRegression, JointSolver
from gapfit.covariance.interface import FILLING, Conditioned
from gapfit.covariance.numerics.fourier import irfft, rfft
from gapfit.covariance.numerics.passes import gram_matrix
from gapfit.covariance.spectral.band import Band
from gapfit.covariance.spectral.embedding import Embedding, centred_ramp
from gapfit.covariance.values import NoiseValues, Resolution
from gapfit.covariance.witnesses.channels import Chain, filters_on
from gapfit.covariance.witnesses.transfer import Transfer
from gapfit.threads import in_parallel


class Conditional(Circulant):
    """The series is a transfer function times the witnesses, plus noise of its own spectrum.

    An `update` may change that spectrum and the transfer function, but not the witnesses.
    """

    def __init__(
        self, values: NoiseValues, observed: Window, fs: float, resolution: Resolution
    ) -> None:
        assert values.witnessed is not None
        self.transfer, self.witnesses, self.aligned = values.witnessed
        self._windows = np.vstack([observed, ~np.isnan(self.aligned.values)])
        self._given = Chain.build(self.witnesses, resolution.embedding_length(len(observed)), fs)
        self._filters = filters_on(self.transfer, self._given.size)
        super().__init__(values, observed, fs, resolution)

    def _embed(self, values: NoiseValues) -> None:
        super()._embed(values)
        self.own_slopes = self._given.behind(self.embedding, self._filters)
        self.chain = self.own_slopes.with_all_slopes()
        self.embedding = self.chain.embeddings[0]

    @cached_property
    def band(self) -> Band:
        common = int(self._windows.all(axis=0).sum())
        return Band(self.observed, self.fs, self.length, common=common)

    @cached_property
    def solver(self) -> JointSolver:
        return JointSolver(self._windows, self.chain)

    @property
    def converged(self) -> bool:
        return super().converged and ("_alone" not in vars(self) or self._alone.solver.converged)

    def refilter(self, transfer: Transfer) -> Complexes:
        """Take other filters, which hold from the next `update`, and return their change."""
        before, self.transfer = self._filters, transfer
        self._filters = filters_on(transfer, self._given.size)
        return self._filters - before

    def update(self, values: NoiseValues) -> None:
        self._embed(values)
        self.solver.follow(self.chain)
        for outdated in ("mean", "_nuisance", "_precise", "_nuisance_errors", "_determinant"):
            vars(self).pop(outdated, None)

    def lift_record(self, residuals: Floats) -> Complexes:
        """Residuals, with the witnesses beside them."""
        series = [residuals, *self.aligned.residuals()]
        return self.solver.lift_channels(dict(enumerate(series)))

    @cached_property
    def _alone(self) -> JointRegression:
        """The witnesses without the series."""
        regression = JointRegression(
            JointSolver(self._windows[1:], self._given), self.aligned.terms
        )
        regression.fill(FILLING)
        return regression

    def _left_by_witnesses(self, innovations: Complexes) -> Complexes:
        self._alone.solver.fill(innovations, FILLING)
        return self._alone.residuals(innovations)[0]

    @cached_property
    def mean(self) -> Floats:
        series = dict(enumerate(self.aligned.residuals()))
        sources = self._given.mixed(
            self._left_by_witnesses(self._alone.solver.lift_channels(series))
        )
        explained = irfft((self._filters * sources).sum(axis=0), self.embedding.size)
        return explained[: len(self.observed)]

    def _regression(self, tolerance: float) -> JointRegression:
        regression = JointRegression(self.solver, [np.empty(0), *self.aligned.terms])
        regression.fill(tolerance)
        return regression

    @cached_property
    def _nuisance(self) -> JointRegression:
        """The witnesses' own terms, and the random slope."""
        return self._regression(FILLING)

    def _in_gaps(self, transform: Complexes) -> Floats:
        return self.solver.first_channel(transform)[self.gaps]

    @cached_property
    def _nuisance_errors(self) -> Floats:
        """The error of filling each nuisance column, in the gaps of the series."""
        errors = -np.array([self._in_gaps(row) for row in self._nuisance.transforms])
        errors[-1] += centred_ramp(len(self.observed))[self.gaps]
        return errors

    def _nuisance_root(self) -> Floats:
        cov = self._nuisance.equations.covariance
        scales = np.sqrt(np.diag(cov)) + (np.diag(cov) == 0)
        values, vectors = np.linalg.eigh(cov / np.outer(scales, scales))
        return vectors.T * np.sqrt(np.abs(values))[:, None] * scales

    def solve(self, series: Floats) -> Floats:
        nuisance = self._precise

        def solved(row: Floats) -> Floats:
            return self.solver.precision_times(nuisance.residuals(self._filled(row, SOLVING))[0])

        return np.array(in_parallel(solved, series)).reshape(series.shape)

    @cached_property
    def _precise(self) -> JointRegression:
        return self._regression(SOLVING)

    def spread(self, weights: Floats) -> Floats:
        chain, count = self.chain, len(self.embedding.eigenvalues)
        eigenvalues = np.concatenate([embedding.eigenvalues for embedding in chain.embeddings])
        unknown = np.zeros((len(weights), len(eigenvalues)), np.complex128)
        for row, series in zip(unknown, weights, strict=True):
            row[:count] = rfft(series, chain.size)
            chain.mix_adjoint(chain.split(row))
            row *= eigenvalues  # the covariance of each innovation with the weighted sum
            row[count:] -= self._left_by_witnesses(row[count:].copy())
        slopes = weights @ self._ramp()
        return gram_matrix(unknown, self.solver.weights) + np.outer(slopes, slopes)

    def _less_slope(self, filled: Complexes) -> tuple[Complexes, float]:
        left, sizes = self._nuisance.residuals(filled)
        return left, sizes[-1] / np.sqrt(self.embedding.slope_variance or 1.0)

    def condition(self, series: Floats) -> Conditioned:
        nuisance = self._nuisance
        pairs = in_parallel(lambda row: nuisance.residuals(self._filled(row, FILLING)), series)
        left, slopes = np.array([row for row, _ in pairs]), np.array([c[-1] for _, c in pairs])
        means = np.array([self._in_gaps(row) for row in left])
        means += np.outer(slopes, centred_ramp(len(self.observed))[self.gaps])
        prior = np.outer(slopes, slopes) / (self.embedding.slope_variance or 1.0)
        return Conditioned(means, gram_matrix(left, self.solver.weights) + prior)

    def variance(self) -> Floats:
        # Should the solves stall, the series without its witnesses gives an upper limit.
        limit = DirectVariance(self.observed, Embedding(self.chain.powers[0], 0.0), exact=False)
        rough = (self._windows[1:, 1:] != self._windows[1:, :-1]).any(axis=0)
        stationary = conditional_variance(self.solver, limit, np.flatnonzero(rough) + 1)
        shared = self._nuisance_root() @ self._nuisance_errors
        return stationary[self.gaps] + (shared**2).sum(axis=0)

    def _error_of_a_draw(self, rng: np.random.Generator) -> tuple[Complexes, Floats]:
        """Draw the error of a fill, and the errors of the nuisance coefficients."""
        noise = self.solver.simulate(rng)
        filled, root = noise.copy(), self._nuisance_root()
        self.solver.fill(filled, FILLING)
        return noise - filled, rng.standard_normal(len(root)) @ root

    def sample(self, rng: np.random.Generator) -> Floats:
        error, sizes = self._error_of_a_draw(rng)
        return self._in_gaps(error) + sizes @ self._nuisance_errors

    def draw(self, series: Floats, rng: np.random.Generator) -> Floats:
        return self.condition(series[None]).means[0] + self.sample(rng)

    def innovation(self, residuals: Floats, rng: np.random.Generator) -> Floats:
        """(N,) A draw of the series' own noise, given its residuals and the witnesses.

        The draw is stationary, whereas the residuals less their `mean` are louder wherever a
        witness is missing. `residuals` are 0 in the gaps.
        """
        filled = self.lift_record(residuals)
        self.solver.fill(filled, FILLING)
        error, sizes = self._error_of_a_draw(rng)
        self._nuisance.subtract(filled, self._nuisance.coefficients(filled) + sizes)
        head = (filled + error)[: len(self.embedding.eigenvalues)]
        return irfft(head, self.embedding.size)[: len(self.observed)]

    def whiten(self, series: Floats) -> Floats:
        if len(self.observed) > MOST_ROWS:
            raise ValueError(
                f"beside witnesses, only {MOST_ROWS} samples can be whitened in order; "
                "whiten their `innovation` instead"
            )
        root = cholesky(self.spread(np.eye(len(self.observed))[self.observed]), lower=True)
        white = np.zeros(series.shape)
        white[:, self.observed] = solve_triangular(root, series[:, self.observed].T, lower=True).T
        return white

    @cached_property
    def _determinant(self) -> Determinant:
        own = log_determinant(self.embedding.eigenvalues, self.observed)
        share = witnesses_share(self.chain, self._windows)
        return Determinant(own.log + share.log, own.error + share.error)

    def log_determinant(self) -> float:
        columns = self._nuisance.log_determinant()
        return self._determinant.log + columns - self._alone.log_determinant(slope=False)
