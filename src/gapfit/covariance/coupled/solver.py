"""Filling the gaps of all channels at once.

A filled series is the transforms of the channels' innovations, end to end. Q is diagonal in those,
so the conjugate gradients, the regression and the probes of one channel serve unchanged.
"""

from collections.abc import Sequence

import numpy as np

from gapfit.arrays import Complexes, Floats, Window
from gapfit.covariance.circulant.missing import STALE, MissingSolver
from gapfit.covariance.circulant.regression import Regression
from gapfit.covariance.coupled.preconditioner import JointLayout, JointPreconditioner
from gapfit.covariance.numerics.fourier import Plan, irfft, plan, rfft
from gapfit.covariance.spectral.embedding import Embedding, centred_ramp
from gapfit.covariance.spectral.simulation import white_transform
from gapfit.covariance.witnesses.channels import Chain


class _JointPlan(Plan):
    """From the channels to the transforms of their innovations; `backward` is the adjoint."""

    def __init__(self, chain: Chain, single: bool) -> None:
        self._chain, self._fft = chain.single if single else chain, plan(chain.size, single=single)
        self.signal = np.empty(len(chain) * chain.size, self._fft.signal.dtype)
        self.transform = np.empty(len(chain) * len(self._fft.transform), self._fft.transform.dtype)
        self._pairs = list(zip(chain.split(self.signal), chain.split(self.transform), strict=True))

    def forward(self) -> None:
        for signal, transform in self._pairs:
            self._fft.signal[:] = signal
            self._fft.forward()
            transform[:] = self._fft.transform
        self._chain.separate(self._chain.split(self.transform))

    def backward(self) -> None:
        self._chain.separate_adjoint(self._chain.split(self.transform))
        for signal, transform in self._pairs:
            self._fft.transform[:] = transform
            self._fft.backward()
            signal[:] = self._fft.signal


class JointSolver(MissingSolver):
    """`windows` is (channels, N). `embedding` and `observed` are those of the first channel."""

    def __init__(self, windows: Window, chain: Chain) -> None:
        self.windows, self.observed, self.converged = windows, windows[0], True
        missing = np.ones((len(chain), chain.size), bool)
        missing[:, : windows.shape[1]] = ~windows
        self.missing = np.flatnonzero(missing)
        self._joint_layout = JointLayout(missing, windows.shape[1])
        self._prepared: JointPreconditioner | None = None
        self.follow(chain)

    def update(self, embedding: Embedding) -> None:
        self.follow(self.chain.rest.behind(embedding, self.chain.filters[0]))

    def follow(self, chain: Chain) -> None:
        """Move to a chain with another first channel. Filled series then need `refilter`."""
        self.chain, self.embedding = chain, chain.embeddings[0]
        self._weights = np.concatenate([embedding.weights for embedding in chain.embeddings])
        eigenvalues = np.concatenate([embedding.eigenvalues for embedding in chain.embeddings])
        self._floor = eigenvalues.min()
        self._gain = self._floor / eigenvalues
        stiffness = chain.stiffness()
        self._range = max(stiffness.max(axis=1) * [power.mean() for power in chain.powers])
        self._diagonal = stiffness.mean(axis=1).max()
        if self._prepared is None or self.distance(self._prepared.chain) > STALE:
            self._prepared = self._precondition = None  # frees its memory before the next is made
            single = self._single(1e-2)
            self._prepared = JointPreconditioner(self._joint_layout, chain, single=single)
            self._precondition = self._prepared  # type: ignore[assignment]

    def distance(self, other: Chain, first: int = 0) -> float:
        """As `Embedding.distance`, to a chain with another first channel."""
        moves = np.abs(self.chain.filters[0] - other.filters[0])[:, first:] ** 2
        shear = sum(
            move * power[first:] for move, power in zip(moves, self.chain.powers[1:], strict=True)
        )
        shear = np.sqrt(np.max(shear / self.embedding.eigenvalues[first:], initial=0.0))
        return self.embedding.distance(other.embeddings[0].outline, first) * float(1 + shear)

    def refilter(self, filled: Complexes, change: Complexes) -> None:
        """Keep a series the same, in place, when the first channel's filters gain `change`."""
        head, tail = np.split(filled, [change.shape[1]])
        for row, source in zip(change, self.chain.rest.mixed(tail), strict=True):
            head -= row * source

    def plan(self, *, single: bool = False) -> Plan:
        return _JointPlan(self.chain, single)

    @property
    def weights(self) -> Floats:
        return self._weights

    def amplitudes(self) -> Floats:
        return np.sqrt(self._floor * self.embedding.size / self._gain)

    def simulate(self, rng: np.random.Generator) -> Complexes:
        """Noise in every channel, all round the embedding."""
        whites = [white_transform(self.embedding.size, rng) for _ in self.windows]
        return np.concatenate(whites) * np.sqrt(self._floor / self._gain)

    def lift(self, series: Floats) -> Complexes:
        return self.lift_channels({0: series})

    def lift_channels(self, series: dict[int, Floats]) -> Complexes:
        """From the series of some channels; the others are zero."""
        transforms = np.zeros((len(self.chain), len(self.embedding.eigenvalues)), np.complex128)
        for channel, values in series.items():
            transforms[channel] = rfft(values, self.embedding.size)
        return self.chain.separate(transforms).ravel()

    def first_channel(self, filled: Complexes) -> Floats:
        """Its samples, over the record."""
        return irfft(self.chain.mixed(filled)[0], self.embedding.size)[: len(self.observed)]


class JointRegression(Regression):
    """For each channel, the rows of the `columns` that it has to itself."""

    solver: JointSolver

    def __init__(self, solver: JointSolver, columns: Sequence[Floats]) -> None:
        self.solver, n = solver, len(solver.observed)
        rows = [{channel: column} for channel, own in enumerate(columns) for column in own]
        self.transforms = np.empty((len(rows) + 1, len(solver.weights)), np.complex128)
        for row, series in enumerate([*rows, {0: centred_ramp(n)}]):
            self.transforms[row] = solver.lift_channels(series)
        self.to_columns = np.eye(len(self.transforms))

    def fill(self, tolerance: float) -> None:
        self._chain = self.solver.chain
        super().fill(tolerance)

    def _distance(self, first: int) -> float:
        return self.solver.distance(self._chain, first)

    def residuals(self, filled: Complexes) -> tuple[Complexes, Floats]:
        """A filled series, with the fitted columns taken from it in place; and their sizes."""
        coefficients = self.coefficients(filled)
        self.subtract(filled, coefficients)
        return filled, coefficients

    def log_determinant(self, *, slope: bool = True) -> float:
        """What marginalising the columns and the random slope adds to log |Σ|."""
        log = np.linalg.slogdet(self._gram()[:-1, :-1])[1]
        log -= 2 * np.linalg.slogdet(self.to_columns)[1]
        prior = self.solver.embedding.slope_variance
        return float(
            log + (np.log(prior / self.equations.covariance[-1, -1]) if slope and prior else 0.0)
        )
