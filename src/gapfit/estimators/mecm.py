"""M-ECM as published (the paper's Sec. V F).

The E steps and the errors use the padded covariance. CM1 and CM2 use the plain transform of
length N, and so treat the record as periodic.
"""

import numpy as np

from gapfit.arrays import Complexes, Floats
from gapfit.estimators import karma, notes
from gapfit.estimators.estimate import Estimate, Options, Start
from gapfit.estimators.iteration import in_errors, iterate
from gapfit.estimators.record import Record
from gapfit.estimators.weighting import Weighting
from gapfit.fourier import in_parallel, plan, rfft
from gapfit.models.noise import white_transform
from gapfit.solvers import make_solver
from gapfit.solvers.circle import Circle, full_circle, short_circle
from gapfit.spectral.bins import Bins
from gapfit.spectral.local_linear import LocalLinearSmoother

OPTIONS = ("order", "draws", "start", "max_iterations", "grid_size", "bandwidth")
DRAWS, GRID_SIZE, BANDWIDTH = 5, 150, 0.3
_SETTLED = 0.01  # of an error: the paper's 1e-17 on δ. With no regressors, of the PSD


class _Mecm:
    def __init__(self, record: Record, start: Start, options: Options) -> None:
        n, size = len(record.y), short_circle(len(record.y))
        self.record, self.beta, self.spectrum = record, start.beta, start.spectrum
        circle = Circle.build(self.spectrum, size, record.fs)
        self.solver = make_solver(options.solver, record.observed, circle)
        self.in_record = self.solver.missing < n
        self.gaps = self.solver.missing[self.in_record]
        self.smooth = LocalLinearSmoother(
            n,
            record.fs,
            grid_size=options.grid_size or GRID_SIZE,
            bandwidth=options.bandwidth or BANDWIDTH,
        )
        # A regressor that is unknown in a gap may take any value there: the fill makes up for it.
        self.columns = record.model.basis.copy()
        self.columns[:, self.gaps] = np.nan_to_num(
            record.design[self.gaps] @ record.model.to_beta, posinf=0, neginf=0
        ).T
        self.transforms = np.empty((len(self.columns), n // 2 + 1), np.complex128)
        for row, column in enumerate(self.columns):
            self.transforms[row] = rfft(column)
        self.residuals = np.append(record.residuals(self.beta), np.zeros(size - n))
        # The same random numbers serve every iteration, or the estimate would never settle.
        rng = np.random.default_rng(options.seed)
        draws = (options.draws or DRAWS) if len(self.gaps) else 0
        self.noise = [white_transform(size, rng) for _ in range(draws)]
        self.steps = 0

    def step(self) -> float:
        record, n = self.record, len(self.record.y)
        if self.steps:
            self.solver.update(Circle.build(self.spectrum, self.solver.circle.size, record.fs))
        self.steps += 1
        if len(self.gaps):  # E1
            missing = self.solver.missing
            self.residuals[missing] += self.solver.correction(rfft(self.residuals), 1e-3)
        transform = rfft(self.residuals[:n])
        hidden = self._hidden_power()  # E2

        step, cov = self._regress(transform)  # CM1
        self.residuals[:n] -= step @ self.columns
        transform -= (step @ self.transforms.view(np.float64)).view(np.complex128)
        to_beta = record.model.to_beta
        self.beta = self.beta + to_beta @ step

        power = self.smooth.bins.mean(transform.real**2 + transform.imag**2) + hidden  # CM2
        previous, self.spectrum = self.spectrum, self.smooth(power * (2 / (n * record.fs)))
        if self.steps == 1:
            return np.inf  # β has not yet seen a spectrum of this method's own
        if len(step):
            return in_errors(to_beta @ step, to_beta @ cov @ to_beta.T) / _SETTLED
        grid = self.spectrum.frequencies
        return float(np.abs(np.log(self.spectrum(grid) / previous(grid))).max()) / _SETTLED

    def _regress(self, transform: Complexes) -> tuple[Floats, Floats]:
        """Eq. 26, as a step in the basis, and its nominal covariance."""
        n, fs = len(self.record.y), self.record.fs
        f = np.maximum(np.arange(len(transform)), 0.5) * (fs / n)
        weights = (4 / (n * fs)) / self.spectrum(f)
        weights[[0] if n % 2 else [0, -1]] /= 2
        weighted = (self.transforms * weights).view(np.float64)
        cov = np.linalg.inv(weighted @ self.transforms.view(np.float64).T)
        return cov @ (weighted @ transform.view(np.float64)), cov

    def _hidden_power(self) -> Floats | float:
        """σ² of Eq. 31 in the smoother's bins, from the errors of filling simulated noise.

        It is smooth in frequency, so it is taken on the circle's faster transform.
        """
        if not self.noise:
            return 0.0
        size = self.solver.circle.size
        amplitudes = np.sqrt(self.solver.circle.eigenvalues)

        def power(white: Complexes) -> Floats:
            error = self.solver.correction(white * amplitudes, 3e-3)
            fft = plan(size)
            fft.signal[:] = 0
            fft.signal[self.gaps] = error[self.in_record]
            fft.forward()
            return fft.transform.real**2 + fft.transform.imag**2

        total = sum(in_parallel(power, self.noise)) / len(self.noise)
        stretch = size / len(self.record.y)
        edges = np.ceil((self.smooth.bins.edges - 0.5) * stretch)
        return Bins(np.minimum(edges, size // 2 + 1)).mean(total)


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    start = options.start
    if start is None:
        first = karma.fit(record, Options(order=options.order, progress=options.progress))
        start = Start(first.beta, first.spectrum)
    mecm = _Mecm(record, start, options)
    iterations, settled = iterate(mecm.step, "mecm", 200, options)
    beta, spectrum, solved = mecm.beta, mecm.spectrum, mecm.solver.converged
    del mecm

    n = len(record.y)
    for size in sorted({short_circle(n), full_circle(n)}):
        circle = Circle.build(spectrum, size, record.fs)
        weighting = Weighting(record.model, record.observed, circle, options.solver, 9e-4)
        if not weighting.budget().slow.any():
            break
    solved &= weighting.solver.converged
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
