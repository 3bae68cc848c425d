"""Restricted maximum likelihood for the spectrum, and GLS under it. docs/reml.md has the method."""

import numpy as np

from gapfit.arrays import PSD, Floats
from gapfit.estimators import notes
from gapfit.estimators.estimate import Estimate, Options
from gapfit.estimators.iteration import iterate
from gapfit.estimators.record import Record
from gapfit.estimators.survival import Survival
from gapfit.estimators.weighting import ErrorBudget, Kriging, spectral_index
from gapfit.solvers import make_solver
from gapfit.solvers.circle import INDEX_BASELINE, Circle, full_circle, short_circle, slope_variance
from gapfit.spectral.autoregression import burg
from gapfit.spectral.estimator import SpectrumEstimator

OPTIONS = ("draws", "start", "max_iterations")
_LONG = 100_000  # from this size up, a solve is dear
_START_ORDER = 48
_LOOSE, _TIGHT = 4e-2, 1e-2  # the design's tolerances while iterating, and for the result
_FILL_ERROR = 0.1  # the χ² that the fill of the data or a probe may be off by, once nearly settled
_SETTLED = 0.25  # of an error of log S, in every bin
_CORES_SETTLED = 0.1
_ADAPTING_STEPS = 4  # the stiffness then stays, or it would creep on for long to no effect
_SEARCHING_STEPS = 25
_RED_INDEX = 0.42  # an estimate this steep cannot be told from flicker noise
_RED_RISE = 6.0  # chance seldom lifts the lowest frequency of white noise this far
_SLOWEST_SPREAD = 0.45  # that is, at most 5 degrees of freedom
_STEEP_INDEX = 2.7  # an estimate this steep cannot be told from 3, where a trend's error diverges
_FEW_DEGREES = 1.5
_LITTLE_DATA = (
    "There is too little data to measure the noise that matters for {}: the error itself is "
    "uncertain by a factor of 2 or so. Quote the interval, not a multiple of the error."
)


class _Reml:
    def __init__(self, record: Record, options: Options) -> None:
        self.record, self.options = record, options
        if options.start is None:
            first: PSD = burg(record.least_squares[1], record.observed, record.fs, cap=_START_ORDER)
        else:
            first = options.start.spectrum
        size = short_circle(len(record.y))
        self.draws = options.draws or (2 if size > _LONG else 4 if size > 2000 else 12)
        self.noise = SpectrumEstimator(record.observed, record.fs, size, self.draws)
        self.count = np.count_nonzero(record.observed)
        self.steps = self.steady_steps = 0
        self.change, self.damping = np.inf, 1.0
        self.last_move: Floats | None = None
        self._embed(first, size, _LOOSE)

    @property
    def fill_tolerance(self) -> float:
        """Where the gaps leave little, a fill's error could pass for power, so it must be small in
        χ² itself, however long the record. Far from the answer it matters less."""
        slack = np.clip(self.change / 4, 1, 10)
        return min(_LOOSE, slack * np.sqrt(_FILL_ERROR / self.count))

    def _embed(self, spectrum: PSD, size: int, tolerance: float) -> None:
        """Set up the regression, the data and the probes on a circle of this size."""
        self.size, circle = size, Circle.build(spectrum, size, self.record.fs)
        solver = make_solver(self.options.solver, self.record.observed, circle)
        self.kriging = Kriging(self.record, solver, tolerance, self.fill_tolerance)
        self.survival = Survival(size, self.draws, self.options.seed)

    def regress(self, *, full: bool, final: bool) -> None:
        """Bring the fit up to the current spectrum, on the `full` circle from now on if asked."""
        size = full_circle(len(self.record.y)) if full else self.size
        tolerance = _TIGHT if final else _LOOSE
        if size == self.size:
            circle = Circle.build(self.noise.spectrum(), size, self.record.fs)
            self.kriging.update(circle, tolerance, self.fill_tolerance, final=final)
        else:
            del self.kriging, self.survival  # frees their memory first
            self.noise.resize(size)
            self._embed(self.noise.spectrum(), size, tolerance)

    def step(self) -> float:
        noise = self.noise
        if self.steps:
            self.regress(full=noise.has_strong_lines(), final=False)
        self.steps += 1
        residuals = self.kriging.residuals
        power = residuals.real**2 + residuals.imag**2
        filled_keep, keep = self.survival(self.kriging.regression, noise.bins, self.fill_tolerance)
        if self.steps == 1:
            noise.begin(power * (2 / (self.size * self.record.fs)), keep)
            return np.inf

        ratios = power / (self.kriging.solver.circle.eigenvalues * self.size)
        adapt = self.steady_steps < _ADAPTING_STEPS
        move = noise.update(ratios, keep, filled_keep, adapt=adapt, damping=self.damping)
        self._damp(move)
        self.steady_steps += 1
        searching = self.steps <= _SEARCHING_STEPS
        changed = searching and noise.search(ratios, keep)
        cores = noise.measure_cores(residuals)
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

    def degrees_of_freedom(self, budget: ErrorBudget) -> Floats:
        """For each coefficient, ν from the uncertainty of its log variance."""
        noise, fit = self.noise, self.noise.fit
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
        most = self.count - len(self.record.names)
        # Red noise that the record is too short to show would still move its slowest terms.
        spread = np.maximum(spread, _SLOWEST_SPREAD * budget.slowness(noise.stretch) ** 2)
        return np.minimum(0.5 + 2 / spread, most)


def _keeps_rising(spectrum: PSD, lowest: float) -> bool:
    """Whether the spectrum rises steeply over its lowest three octaves, or its lowest six."""
    levels = np.log(spectrum(lowest * 2.0 ** np.arange(8)))
    index = max((levels[0] - levels[octaves]) / np.log(2**octaves) for octaves in (3, 6))
    return bool(index > _RED_INDEX and levels[0] - levels.min() > np.log(_RED_RISE))


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    reml = _Reml(record, options)
    iterations, settled = iterate(reml.step, "reml", 60, options)
    spectrum = reml.noise.finish()
    index = spectral_index(spectrum, spectrum.resolution)
    red = _keeps_rising(spectrum, spectrum.resolution)
    slow = red and bool(reml.kriging.budget().slow.any())
    reml.regress(full=slow or reml.noise.has_strong_lines(), final=True)

    budget, solved = reml.kriging.budget(), reml.kriging.solver.converged
    dof, loose = reml.degrees_of_freedom(budget), budget.constant & red
    drifting = (budget.slope > 0.1) & (index > _STEEP_INDEX)
    return Estimate(
        method="reml",
        beta=reml.kriging.beta,
        cov=reml.kriging.cov,
        dof=dof,
        spectrum=spectrum,
        converged=settled and solved,
        iterations=iterations,
        seed=options.seed,
        notes=(
            *notes.convergence(settled, solved, iterations),
            *notes.undetermined(record.names, loose),
            *notes.drifting(record.names, drifting),
            *notes.about(record.names, (dof < _FEW_DEGREES) & ~loose & ~drifting, _LITTLE_DATA),
        ),
    )
