"""M-ECM as published (the paper's Sec. V F).

CM1 uses the plain transform of length N, and so treats the record as periodic. The E steps, CM2 and
the errors use the padded circle (end of the paper's Sec. V B): in a plain periodogram the jump
between the record's ends would bury the floor of a steep spectrum.
"""

import numpy as np
from scipy.linalg import inv

from gapfit.arrays import Floats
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
_SETTLED = 0.01  # of an error: the paper's 1e-17 on δ. With no regressors, of the PSD
_TOLERANCE = 1e-2
_LONGEST_STEP = 3.0
_ASTRAY = 3.0  # errors between CM1 and GLS that are worth a warning


class _Mecm:
    def __init__(self, record: Record, start: Start, options: Options) -> None:
        n, size = len(record.y), short_circle(len(record.y))
        self.record, self.beta, self.spectrum = record, start.beta, start.spectrum
        circle = Circle.build(self.spectrum, size, record.fs)
        self.solver = make_solver(options.solver, record.observed, circle)
        self.weighting = Weighting(record.model, self.solver, _TOLERANCE)
        grid, bandwidth = options.grid_size or GRID_SIZE, options.bandwidth or BANDWIDTH
        self.smooth = LocalLinearSmoother(n, size, record.fs, grid_size=grid, bandwidth=bandwidth)
        self.smooth_plain = LocalLinearSmoother(
            n, n, record.fs, grid_size=grid, bandwidth=bandwidth
        )
        self.plain_columns = np.empty((len(self.beta), n // 2 + 1), np.complex128)
        for row, column in enumerate(record.model.whole_basis):
            self.plain_columns[row] = rfft(column)
        self.residuals = rfft(record.residuals(self.beta), size)
        rng = np.random.default_rng(options.seed)
        self.probes = [Probe(white_transform(size, rng)) for _ in range(options.draws or DRAWS)]
        self.indices = np.arange(n // 2 + 1, dtype=np.float64)
        # The smoother averages the probes' errors away, but less so in a short record.
        self.tolerance = _TOLERANCE * min(1.0, np.sqrt(n / 2e5))
        self.steps = 0

    def follow_spectrum(self) -> None:
        self.solver.update(Circle.build(self.spectrum, self.solver.circle.size, self.record.fs))
        self.weighting.regression.follow(_TOLERANCE)

    def step(self) -> float:
        if self.steps:
            self.follow_spectrum()
        self.steps += 1
        self.solver.fill(self.residuals, self.tolerance / 10)  # E1
        power, hidden = self._conditional_periodogram()  # E2
        change = self._update_beta()  # CM1
        previous, self.spectrum = self.spectrum, self._updated_spectrum(power, hidden)  # CM2
        if self.steps == 1:
            return np.inf  # β has not yet seen a spectrum of this method's own
        if not len(self.beta):
            grid = self.spectrum.frequencies
            change = float(np.abs(np.log(self.spectrum(grid) / previous(grid))).max())
        return change / _SETTLED

    def _conditional_periodogram(self) -> tuple[Floats, Floats]:
        """Eq. 31 in the smoother's bins, and the share of the current spectrum that σ² is.

        σ² is the power of the errors of filling pure noise.
        """
        bins, circle, regression = self.smooth.bins, self.solver.circle, self.weighting.regression
        amplitudes = np.sqrt(circle.eigenvalues)
        hidden = in_parallel(
            lambda probe: bins.power(probe.error(self.solver, amplitudes, self.tolerance)),
            self.probes,
        )
        variance = np.mean(hidden, axis=0)
        # What CM1 leaves of the signal would pass for a line, which would mislead CM1 further.
        noise = self.residuals.copy()
        regression.subtract(noise, regression.coefficients(noise))
        density = (
            (bins.power(noise) + variance) / bins.counts * (2 / (circle.size * self.record.fs))
        )
        return density, variance / (bins.sum(circle.eigenvalues) * circle.size)

    def _update_beta(self) -> float:
        """Eq. 26. Returns the step in errors."""
        if not len(self.beta):
            return 0.0
        n, circle, regression = len(self.record.y), self.solver.circle, self.weighting.regression
        plain = rfft(irfft(self.residuals, circle.size)[:n])
        # This transform holds the leakage from the record's ends, and must be weighted by it too.
        bins = self.smooth_plain.bins
        leaky = self.smooth_plain(bins.power(plain) / (bins.counts * n))
        grid = leaky.frequencies * (n / self.record.fs)
        weights = 1 / np.maximum(circle.resampled(n), np.interp(self.indices, grid, leaky.values))
        weights[[0] if n % 2 else [0, -1]] /= 2
        products = [weighted_inner(column, plain, weights) for column in self.plain_columns]
        step = inv(gram_matrix(self.plain_columns, weights)) @ products
        regression.subtract(self.residuals, inv(regression.to_columns) @ np.append(step, 0.0))
        step = self.record.model.to_beta @ step
        self.beta = self.beta + step
        return in_errors(step, self.weighting.cov)

    def _updated_spectrum(self, power: Floats, hidden: Floats) -> TabulatedSpectrum:
        """Where the gaps hide a share h of the power, CM2 goes only 1 − h of the way, so its step
        is lengthened to match. The fixed point is the same."""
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


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    start = options.start
    if start is None:
        first = karma.fit(record, Options(order=options.order, progress=options.progress))
        start = Start(first.beta, first.spectrum)
    mecm = _Mecm(record, start, options)
    iterations, settled = iterate(mecm.step, "mecm", 200, options)

    mecm.follow_spectrum()
    mecm.solver.fill(mecm.residuals, mecm.tolerance / 10)
    weighting, size = mecm.weighting, full_circle(len(record.y))
    weighting.regression.fill(_TOLERANCE)
    to_gls = weighting.to_beta @ weighting.regression.coefficients(mecm.residuals)
    if size > mecm.solver.circle.size and weighting.budget().slow.any():
        circle = Circle.build(mecm.spectrum, size, record.fs)
        solver = make_solver(options.solver, record.observed, circle)
        weighting = Weighting(record.model, solver, _TOLERANCE)
    solved = mecm.solver.converged and weighting.solver.converged
    astray = (
        "mecm treats the record as periodic, and the jump between its ends has moved {} by over "
        f"{_ASTRAY:g} times the reported error. Use the method reml."
    )
    return Estimate(
        method="mecm",
        beta=mecm.beta,
        cov=weighting.cov,
        dof=np.full(len(mecm.beta), np.inf),
        spectrum=mecm.spectrum,
        converged=settled and solved,
        iterations=iterations,
        seed=options.seed,
        notes=(
            *notes.convergence(settled, solved, iterations),
            *notes.slow_terms(record, mecm.spectrum, "mecm"),
            *notes.about(record.names, to_gls**2 > _ASTRAY**2 * np.diag(weighting.cov), astray),
        ),
    )
