"""M-ECM as published (the paper's Sec. V F).

CM1 uses the plain transform of length N, and so treats the record as periodic. The E steps, CM2 and
the errors use the padded circle (end of the paper's Sec. V B): in a plain periodogram the jump
between the record's ends would bury the floor of a steep spectrum.
"""

import numpy as np
from scipy.linalg import inv

from gapfit.arrays import Complexes, Floats
from gapfit.estimators import karma, notes
from gapfit.estimators.estimate import Estimate, Options, Start
from gapfit.estimators.iteration import in_errors, iterate
from gapfit.estimators.record import Record
from gapfit.estimators.weighting import Weighting
from gapfit.fourier import in_parallel, irfft, rfft
from gapfit.models.noise import white_transform
from gapfit.models.spectra import TabulatedSpectrum
from gapfit.solvers import make_solver
from gapfit.solvers.circle import Circle, full_circle, gram_matrix, short_circle, weighted_inner
from gapfit.solvers.probe import Probe
from gapfit.spectral.local_linear import LocalLinearSmoother

OPTIONS = ("order", "draws", "start", "max_iterations", "grid_size", "bandwidth")
DRAWS, GRID_SIZE, BANDWIDTH = 5, 150, 0.3
_LONGEST_STEP = 3.0
_SETTLED = 0.01  # of an error: the paper's 1e-17 on δ. With no regressors, of the PSD


class _Mecm:
    def __init__(self, record: Record, start: Start, options: Options) -> None:
        n, size = len(record.y), short_circle(len(record.y))
        self.record, self.beta, self.spectrum = record, start.beta, start.spectrum
        circle = Circle.build(self.spectrum, size, record.fs)
        self.solver = make_solver(options.solver, record.observed, circle)
        self.smooth = LocalLinearSmoother(
            n,
            size,
            record.fs,
            grid_size=options.grid_size or GRID_SIZE,
            bandwidth=options.bandwidth or BANDWIDTH,
        )
        self.columns = record.model.whole_basis
        self.transforms = np.empty((len(self.columns), n // 2 + 1), np.complex128)
        for row, column in enumerate(self.columns):
            self.transforms[row] = rfft(column)
        self.residuals = np.append(record.residuals(self.beta), np.zeros(size - n))
        rng = np.random.default_rng(options.seed)
        self.probes = [Probe(white_transform(size, rng)) for _ in range(options.draws or DRAWS)]
        self.steps = 0

    def step(self) -> float:
        record, n, size = self.record, len(self.record.y), len(self.residuals)
        if self.steps:
            self.solver.update(Circle.build(self.spectrum, size, record.fs))
        self.steps += 1
        filled = rfft(self.residuals)
        self.solver.fill(filled, 1e-3)  # E1
        power, hidden = self._conditional_periodogram(filled)  # E2

        self.residuals = irfft(filled, size)  # CM1
        step, cov = self._regress(rfft(self.residuals[:n]))
        self.residuals[:n] -= step @ self.columns
        to_beta = record.model.to_beta
        self.beta = self.beta + to_beta @ step

        previous, self.spectrum = self.spectrum, self._update_spectrum(power, hidden)  # CM2
        if self.steps == 1:
            return np.inf  # β has not yet seen a spectrum of this method's own
        if len(step):
            return in_errors(to_beta @ step, to_beta @ cov @ to_beta.T) / _SETTLED
        grid = self.spectrum.frequencies
        return float(np.abs(np.log(self.spectrum(grid) / previous(grid))).max()) / _SETTLED

    def _conditional_periodogram(self, filled: Complexes) -> tuple[Floats, Floats]:
        """Eq. 31 in the smoother's bins, and the share of the current spectrum that σ² is.

        σ² is the power of the errors of filling pure noise.
        """
        bins, circle = self.smooth.bins, self.solver.circle
        amplitudes = np.sqrt(circle.eigenvalues)
        hidden = in_parallel(
            lambda probe: bins.power(probe.error(self.solver, amplitudes, 1e-2)), self.probes
        )
        variance = np.mean(hidden, axis=0)
        density = (
            (bins.power(filled) + variance) / bins.counts * (2 / (circle.size * self.record.fs))
        )
        return density, variance / (bins.sum(circle.eigenvalues) * circle.size)

    def _update_spectrum(self, power: Floats, hidden: Floats) -> TabulatedSpectrum:
        """CM2. Where the gaps hide a share h of the power, it goes only 1 − h of the way, so its
        step is lengthened to match. The fixed point is the same."""
        spectrum = self.smooth(power)
        if self.steps == 1:
            return spectrum
        step = np.log(spectrum.values / self.spectrum(spectrum.frequencies))
        # Only the smooth part of a step falls short; lengthening the rest would make it ring.
        f = self.smooth.bins.centres * (self.record.fs / self.solver.circle.size)
        step = self.smooth.average(np.interp(f, spectrum.frequencies, step))
        extra = 1 / np.maximum(1 - self.smooth.average(hidden), 1 / _LONGEST_STEP) - 1
        longer = spectrum.values * np.exp(np.clip(extra * step, -1, 1))
        return TabulatedSpectrum(spectrum.frequencies, longer)

    def _regress(self, transform: Complexes) -> tuple[Floats, Floats]:
        """Eq. 26, as a step in the basis, and its nominal covariance."""
        n, circle = len(self.record.y), self.solver.circle
        weights = (2 / n) / circle.resampled(n)
        weights[[0] if n % 2 else [0, -1]] /= 2
        cov = inv(gram_matrix(self.transforms, weights))
        return cov @ [weighted_inner(row, transform, weights) for row in self.transforms], cov


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    start = options.start
    if start is None:
        first = karma.fit(record, Options(order=options.order, progress=options.progress))
        start = Start(first.beta, first.spectrum)
    mecm = _Mecm(record, start, options)
    iterations, settled = iterate(mecm.step, "mecm", 200, options)
    beta, spectrum, solver = mecm.beta, mecm.spectrum, mecm.solver
    del mecm

    solver.update(Circle.build(spectrum, solver.circle.size, record.fs))
    weighting, size = Weighting(record.model, solver, 5e-3), full_circle(len(record.y))
    if size > solver.circle.size and weighting.budget().slow.any():
        circle = Circle.build(spectrum, size, record.fs)
        weighting = Weighting(
            record.model, make_solver(options.solver, record.observed, circle), 5e-3
        )
    solved = solver.converged and weighting.solver.converged
    return Estimate(
        method="mecm",
        beta=beta,
        cov=weighting.cov,
        dof=np.full(len(beta), np.inf),
        spectrum=spectrum,
        converged=settled and solved,
        iterations=iterations,
        seed=options.seed,
        notes=(
            *notes.convergence(settled, solved, iterations),
            *notes.slow_terms(record, spectrum, "mecm"),
        ),
    )
