"""Restricted maximum likelihood for the spectrum, and GLS under it. docs/reml.md has the method."""

import numpy as np

from gapfit.arrays import PSD, Floats
from gapfit.estimators import notes
from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.iteration import iterate
from gapfit.estimators.record import Record
from gapfit.estimators.survival import Survival
from gapfit.estimators.weighting import Weighting, spectral_index
from gapfit.solvers import make_solver
from gapfit.solvers.circle import INDEX_BASELINE, Circle, full_circle, short_circle, slope_variance
from gapfit.spectral.autoregression import burg
from gapfit.spectral.estimator import SpectrumEstimator

OPTIONS = ("draws", "start", "max_iterations")
_START_ORDER = 48
_LOOSE, _TIGHT = 2e-2, 3e-3  # the design's tolerances while iterating, and for the result
_FILL_ERROR = 0.1  # the χ² that the fill of the data or a probe may be off by, once nearly settled
_SETTLED = 0.25  # of an error of log S, in every bin
_CORES_SETTLED = 0.1
_ADAPTING_STEPS = 4  # the stiffness then stays, or it would creep on for long to no effect
_SEARCHING_STEPS = 25
_RED_INDEX = 0.5  # an estimate this steep cannot be told from flicker noise
_RED_RISE = 8.0  # chance seldom lifts the lowest frequency of white noise this far
_SLOWEST_SPREAD = 0.45  # that is, at most 5 degrees of freedom
_FEW_DEGREES = 2.0


class _Reml:
    def __init__(self, record: Record, options: Options) -> None:
        self.record, self.options = record, options
        self.beta, residuals = record.least_squares
        if options.start is None:
            first: PSD = burg(residuals, record.observed, record.fs, cap=_START_ORDER)
        else:
            first = options.start.spectrum
        self.size = short_circle(len(record.y))
        self.draws = options.draws or (2 if self.size > 100_000 else 4 if self.size > 2000 else 12)
        self.noise = SpectrumEstimator(record.observed, record.fs, self.size, self.draws)
        self.solved, self.count = True, np.count_nonzero(record.observed)
        self.change = np.inf
        self._embed(first, self.size, _LOOSE)
        self.steps = self.steady_steps = 0
        self.last_move: Floats | None = None
        self.damping = 1.0

    @property
    def fill_tolerance(self) -> float:
        """Where the gaps leave little, a fill's error could pass for power, so it must be small in
        χ² itself, however long the record. Far from the answer it matters less."""
        slack = np.clip(self.change / 4, 1, 10)
        return min(_LOOSE, slack * np.sqrt(_FILL_ERROR / self.count))

    def _embed(self, spectrum: PSD, size: int, tolerance: float) -> None:
        """Set up the regression, the data and the probes on a circle of this size."""
        record, options = self.record, self.options
        self.size, circle = size, Circle.build(spectrum, size, record.fs)
        solver = make_solver(options.solver, record.observed, circle)
        self.weighting = Weighting(record.model, solver, tolerance)
        beta, residuals = record.least_squares
        coefficients, self.residuals = self.weighting.fit(residuals, self.fill_tolerance)
        self.beta, self.slope = beta + self.weighting.to_beta @ coefficients, coefficients[-1]
        self.survival = Survival(size, self.draws, options.seed)

    def regress(self, size: int, tolerance: float) -> None:
        """Bring β and the filled residuals up to the current spectrum."""
        solver, regression = self.weighting.solver, self.weighting.regression
        if size != self.size:
            self.solved &= solver.converged
            del solver, regression, self.weighting, self.survival, self.residuals
            self.noise.resize(size)
            self._embed(self.noise.spectrum(), size, tolerance)
            return
        solver.update(Circle.build(self.noise.spectrum(), size, self.record.fs))
        if tolerance < _LOOSE:
            regression.fill(tolerance)
        else:
            regression.follow(tolerance)
        solver.fill(self.residuals, self.fill_tolerance)
        step = regression.coefficients(self.residuals, slope=self.slope)
        regression.subtract(self.residuals, step)
        self.beta, self.slope = self.beta + self.weighting.to_beta @ step, self.slope + step[-1]

    def step(self) -> float:
        noise, n = self.noise, len(self.record.y)
        if self.steps:
            self.regress(full_circle(n) if noise.has_strong_lines() else self.size, _LOOSE)
        self.steps += 1
        power = self.residuals.real**2 + self.residuals.imag**2
        filled_keep, keep = self.survival(
            self.weighting.regression, noise.bins, self.fill_tolerance
        )
        if self.steps == 1:
            noise.begin(power * (2 / (self.size * self.record.fs)), keep)
            return np.inf

        ratios = power / (self.weighting.solver.circle.eigenvalues * self.size)
        adapt = self.steady_steps < _ADAPTING_STEPS
        move = noise.update(ratios, keep, filled_keep, adapt=adapt, damping=self.damping)
        self._damp(move)
        self.steady_steps += 1
        searching = self.steps <= _SEARCHING_STEPS
        changed = searching and noise.search(ratios, keep)
        cores = noise.measure_cores(self.residuals)
        change = self.change = max(np.abs(move).max() / _SETTLED, cores / _CORES_SETTLED)
        if changed or (searching and change < 4 and noise.has_features and noise.prune()):
            self.steady_steps, self.last_move, self.damping = 0, None, 1.0
            return np.inf
        return float(change)

    def _damp(self, move: Floats) -> None:
        """Shorten the steps when one undoes much of the last."""
        last, self.last_move = self.last_move, move
        if last is not None and len(last) == len(move) and move @ last < -0.5 * (last @ last):
            self.damping = max(0.6 * self.damping, 0.1)

    def degrees_of_freedom(self) -> Floats:
        """For each coefficient, ν from the uncertainty of its log variance."""
        noise, fit, budget = self.noise, self.noise.fit, self.weighting.budget()
        shares, smooth = noise.bins.sum(budget.shares), noise.smooth_shares()
        gradient = (shares * smooth) @ fit.model.jacobian(fit.parameters, noise.x)
        lowest, next_up, mean = fit.model.jacobian(
            fit.parameters, np.append(INDEX_BASELINE, 0.25) / noise.stretch
        )
        density = noise.spectrum()(INDEX_BASELINE * noise.resolution / noise.stretch)
        slopes = [slope_variance(density[0], density[1] * f, self.size) for f in (1.01, 1.0)]
        lean = np.log(slopes[0] / slopes[1]) / np.log(1.01) if min(slopes) > 0 else 0.0
        lean = np.clip(lean, -10, 10)
        gradient += np.outer(budget.slope, lowest + lean * (next_up - lowest))
        gradient += np.outer(budget.shares[:, 0], mean)
        spread = ((gradient @ fit.cov) * gradient).sum(axis=1) + (shares @ (1 - smooth)) ** 2
        most = self.count - len(self.beta)
        # Red noise that the record is too short to show would still move its slowest terms.
        spread = np.maximum(spread, _SLOWEST_SPREAD * budget.slowness(noise.stretch) ** 2)
        return np.minimum(0.5 + 2 / spread, most)


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    reml = _Reml(record, options)
    iterations, settled = iterate(reml.step, "reml", 60, options)
    spectrum = reml.noise.finish()
    index = spectral_index(spectrum, spectrum.resolution)
    levels = spectrum(spectrum.resolution * np.geomspace(1, 100, 11))
    red = bool(index > _RED_INDEX and levels[0] > _RED_RISE * levels.min())
    slow = red and reml.weighting.budget().slow.any()
    reml.regress(
        full_circle(len(record.y)) if slow or reml.noise.has_strong_lines() else reml.size, _TIGHT
    )
    solved = reml.solved and reml.weighting.solver.converged
    dof, loose = reml.degrees_of_freedom(), reml.weighting.budget().constant & red
    text = (
        "There is too little data to measure the noise that matters for {}: the error itself is "
        "uncertain by a factor of 2 or so. Quote the interval, not a multiple of the error."
    )
    return Estimate(
        method="reml",
        beta=reml.beta,
        cov=reml.weighting.cov,
        dof=dof,
        spectrum=spectrum,
        converged=settled and solved,
        iterations=iterations,
        seed=options.seed,
        notes=(
            *notes.convergence(settled, solved, iterations),
            *notes.undetermined(record.names, loose),
            *notes.about(record.names, (dof < _FEW_DEGREES) & ~loose, text),
        ),
    )
