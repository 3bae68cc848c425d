"""Restricted maximum likelihood for the spectrum, and GLS under it.

The numbered steps are those of docs/reml.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from gapfit.arrays import PSD, Floats
from gapfit.covariance import Circulant, Reach
from gapfit.covariance.circulant import ErrorBars
from gapfit.covariance.circulant.circle import Circle
from gapfit.covariance.circulant.survival import SlowSurvival, Survival
from gapfit.data.limits import has_room
from gapfit.data.record import Record
from gapfit.fitting import notes
from gapfit.fitting.bands import widen
from gapfit.fitting.drift import fit_drifting
from gapfit.fitting.error_scale import Contrasting, ErrorScale, apart
from gapfit.fitting.estimate import Estimate, Options
from gapfit.fitting.intervals import doubts, keeps_rising, plausible_errors, unseen_drift
from gapfit.fitting.peaks import Peaked, allow_for_peaks
from gapfit.fitting.weighting import Kriging
from gapfit.fourier import LONG, squared_modulus
from gapfit.noise import Errors, Spline
from gapfit.noise.aliasing import first_guess
from gapfit.noise.bins import Bins
from gapfit.noise.coupled import Coupled
from gapfit.noise.model import Band, Evidence, FittedNoise, NoiseFit, NoiseModel
from gapfit.noise.spectrum import Spectrum
from gapfit.noise.survey import Survey
from gapfit.noise.text import from_text

_MAX_ITERATIONS = 60
_START_ORDER = 48  # enough to see the floor of a steep spectrum, and cheap
_PROBES = ((20_000, 8), (LONG, 4), (np.inf, 2))  # for circles up to each size
_LOOSE, _TIGHT = 4e-2, 1e-2  # the design's tolerances while iterating, and for the result
_FILL_ERROR = 0.1  # the χ² that the fill of the data or a probe may be off by, once nearly settled
_FINEST_FILL = 1e-4  # a χ² of 1 in 10⁸ samples; less would need buffers of twice the size
_MOST_SLACK = 10.0  # on that fill's tolerance, while the spectrum is far from settled
SETTLED = 0.25  # of an error of log S, in every bin
_LINES_SETTLED = 0.1  # in the log of a line's peak
NEARLY = 4.0  # times those limits: the spectrum is near enough to judge a line by
_ADAPTING_STEPS = 4  # the priors then stay, or they would creep on for long to no effect
_SEARCHING_STEPS = 25  # the list of lines then stays, so that the fit can settle
_OVERSHOOT = 0.5  # a step that undoes this share of the last one
_SHORTENING, _SHORTEST = 0.6, 0.1  # makes all later ones shorter, down to a limit
_CRAMPED = (
    "There was too little memory to pad the record to twice its length, which strong lines and "
    "slow terms in red noise need. The errors of trends and steps may be too small, and the "
    "spectrum near lines too high. Fit a part of the record, or average it to a lower rate."
)


@dataclass(frozen=True, eq=False)
class State:
    """All that one iteration hands to the next."""

    noise: NoiseFit
    survey: Survey
    iteration: int = 1
    change: float = np.inf  # of the last step, over the most that counts as settled
    settled: bool = False
    steady_steps: int = 0  # since the list of lines changed
    last_move: Floats | None = None
    damping: float = 1.0
    errors: ErrorScale | None = None  # if the samples have their own; `noise` then holds them too


class Fills:
    """The data, the design and the probes with their gaps filled.

    They are large, so they are updated in place. They are only the solver's first guesses: what
    an iteration measures depends on them within the solver's tolerance alone.
    """

    def __init__(
        self, record: Record, options: Options, first: PSD, errors: ErrorScale | None
    ) -> None:
        self._total = first
        self.cramped = False  # whether the whole circle was needed, and did not fit in memory
        covariance = self._first_covariance(record, options, *apart(first, errors))
        size = covariance.circle.size
        # In a short record chance could tip a choice, such as of a line, so the phases are fixed.
        self._record, self._seed = record, options.seed if size > LONG else 0
        usual = next(count for most, count in _PROBES if size <= most)
        factor = options.noise.probe_factor if options.noise and size <= LONG else 1
        self.probes = options.draws or factor * usual
        self._begin(covariance, _LOOSE, _fill_tolerance(record, np.inf))

    def _first_covariance(
        self, record: Record, options: Options, psd: PSD, bars: ErrorBars | None
    ) -> Circulant:
        return Circulant(psd, record.observed, record.fs, Reach.SHORT, options.solver, bars)

    def _begin(self, covariance: Circulant, tolerance: float, fill_tolerance: float) -> None:
        self.kriging = Kriging(self._record, covariance, tolerance, fill_tolerance)
        storage = self.kriging.regression.transforms.dtype
        self.survival = Survival(covariance.solver, self.probes, self._seed, storage)
        self.slow, self._contrast = SlowSurvival(covariance.band), Contrasting()

    def follow(self, state: State, *, whole: bool, final: bool = False) -> NoiseFit:
        """Fill and regress under the state's spectrum, from now on on the `whole` circle if asked.

        Returns the state's noise, on the circle in use.
        """
        if whole and not (self.kriging.covariance.is_whole or self._has_room()):
            whole, self.cramped = False, True
        self._total = state.noise.spectrum()
        spectrum, bars = apart(self._total, state.errors)
        covariance = self.kriging.covariance
        tolerances = _TIGHT if final else _LOOSE, _fill_tolerance(self._record, state.change)
        if covariance.is_whole or not whole:
            if final:
                del self.survival  # frees its memory
            beside = tuple if final else partial(self.survival.probes.fills, tolerances[1])
            self.kriging.update(spectrum, *tolerances, final=final, errors=bars, beside=beside)
            return state.noise
        del self.kriging, self.survival  # frees their memory first
        covariance = covariance.whole(spectrum, bars)
        self._begin(covariance, *tolerances)
        return state.noise.on(covariance.band)

    def evidence(
        self, bins: Bins, change: float, errors: ErrorScale | None = None, *, exact: bool
    ) -> Evidence:
        kriging, circle = self.kriging, self.kriging.covariance.circle
        tolerance, probes = _fill_tolerance(self._record, change), list[Floats]()
        shares = self.survival(kriging.regression, bins, tolerance, probes if errors else None)
        transform = kriging.residuals[: len(circle.eigenvalues)]
        trial, contrast, gain = circle, None, None
        if errors is not None:  # as in the equivalent record
            contrast = self._contrast(errors, kriging, probes, tolerance)
            gain = errors.gain(circle, contrast)
            transform, shares = transform * gain, shares * bins.mean(gain)
            trial = Circle.build(self._total, circle.size, self._record.fs)
        if exact and (circle.size <= LONG or self.slow.in_use or self.has_slow_terms()):
            shares = self.slow.improve(shares, kriging.regression, bins, gain)
        filled_keep, keep = shares
        ratios = squared_modulus(transform, 1 / circle.size)
        ratios /= trial.eigenvalues
        return Evidence(transform, ratios, keep, filled_keep, self.probes, contrast)

    def _has_room(self) -> bool:
        return has_room("reml, whole", len(self._record.y), len(self._record.names))

    def has_slow_terms(self) -> bool:
        """In red noise a constant is undetermined, so a long record spends nothing on it."""
        band = self.kriging.covariance.band
        spared = band.size > LONG and keeps_rising(self._total, band.resolution)
        return self.kriging.has_slow_terms(but_constant=spared)

    def advance(self, state: State, evidence: Evidence) -> State:
        return _step(state, evidence)


def _fill_tolerance(record: Record, change: float) -> float:
    """Where the gaps leave little, a fill's error could pass for power, so it must be small in χ²
    itself, however long the record. Far from the answer it matters less."""
    slack = np.clip(change / NEARLY, 1, _MOST_SLACK)
    tolerance = max(np.sqrt(_FILL_ERROR / np.count_nonzero(record.observed)), _FINEST_FILL)
    return min(_LOOSE, slack * tolerance)


def fit(record: Record, options: Options) -> Estimate:
    record.require_noise()
    if options.noise is not None and (coupled := options.noise.addition(Coupled)):
        from gapfit.fitting.coupled import fit_coupled  # which builds on this module

        return fit_coupled(record, options, coupled)
    if options.noise is not None and options.noise.steady is not options.noise:
        return fit_drifting(record, options, fit)
    return finish(record, options, *iterate(record, options))


def iterate(
    record: Record, options: Options, kind: Callable[..., Fills] = Fills
) -> tuple[Fills, State]:
    fills, state = _start(record, options, kind)
    while True:
        if options.progress:
            options.progress(f"reml: iteration {state.iteration}")
        if state.settled or state.iteration == (options.max_iterations or _MAX_ITERATIONS):
            return fills, state
        # 2. Fill and regress.
        noise = fills.follow(state, whole=state.noise.has_strong_lines())
        # 3. Measure what that has kept.
        evidence = fills.evidence(noise.bins, state.change, state.errors, exact=True)
        state = fills.advance(replace(state, noise=noise), evidence)
        del evidence  # it is large


def noise_model(
    text: str | None, drift: bool, sigma: Floats | None = None, witnesses: object = None
) -> NoiseModel:
    """The model that a study's settings name."""
    additions: list[NoiseModel] = [] if sigma is None else [Errors(sigma)]
    additions += [] if witnesses is None else [Coupled(witnesses)]
    return from_text("spline" if text is None else text, *additions, drift=drift)


def _start(record: Record, options: Options, kind: Callable[..., Fills]) -> tuple[Fills, State]:
    """1. Fill under a rough spectrum, and fit the model from nothing."""
    model, errors = options.noise or Spline(), None
    if given := model.addition(Errors):
        first, errors = ErrorScale.first(record, given.variances(), _START_ORDER)
        model = model.stationary.with_floor()
    elif options.start is None:
        first = first_guess(record.least_squares[1], record.observed, record.fs, _START_ORDER)
    else:
        first = options.start.spectrum
    fills = kind(record, options, first, errors)
    band = fills.kriging.covariance.band
    bins = model.first_bins(band)
    evidence = fills.evidence(bins, np.inf, errors, exact=False)
    state = first_state(model, band, bins, evidence)
    return fills, replace(state, errors=errors and errors.moved(state.noise, evidence)[0])


def first_state(model: NoiseModel, band: Band, bins: Bins, evidence: Evidence) -> State:
    density = squared_modulus(evidence.transform, 2 / (band.size * band.fs))
    return State(model.first_fit(band, density, evidence.keep), Survey.of(evidence, bins, band))


def _step(state: State, evidence: Evidence) -> State:
    """The next state, from what was measured under this one. It changes nothing."""
    # 4. Refit the spectrum.
    survey = Survey.of(evidence, state.noise.bins, state.noise.band)
    adapt = state.steady_steps < _ADAPTING_STEPS
    noise, move = state.noise.refitted(evidence, adapt=adapt, damping=state.damping)
    if (errors := state.errors) is not None:
        errors, scale_move = errors.moved(noise, evidence)
        move = np.append(move, scale_move)

    # 5. Look for lines, measure them, and prune them.
    iteration = state.iteration + 1
    searching = iteration <= _SEARCHING_STEPS
    richer = noise.with_new_lines(evidence) if searching else None
    noise, lines_move = (richer or noise).with_measured_lines(evidence)
    change = float(max(np.abs(move).max() / SETTLED, lines_move / _LINES_SETTLED))
    poorer = noise.pruned() if searching and not richer and change < NEARLY else None
    if richer or poorer:
        return State(poorer or noise, survey, iteration, change, errors=errors)

    # 6. Stop, or go on with a step that may be damped.
    damping = damped(state.damping, state.last_move, move)
    return State(
        noise, survey, iteration, change, change < 1, state.steady_steps + 1, move, damping, errors
    )


def damped(damping: float, last: Floats | None, move: Floats) -> float:
    if last is not None and len(last) == len(move) and move @ last < -_OVERSHOOT * (last @ last):
        return max(_SHORTENING * damping, _SHORTEST)
    return damping


def _describe(
    record: Record,
    options: Options,
    noise: NoiseFit,
    spectrum: Spectrum,
    survey: Survey,
    probes: int,
) -> FittedNoise:
    band, bins, lines = noise.band, noise.bins, spectrum.narrow_lines()
    keep, filled_keep = (
        np.interp(bins.centres / band.stretch, survey.x, kept / band.stretch)
        for kept in (survey.kept, survey.filled)
    )
    count = noise.effective_parameters(*band.information(bins, keep, filled_keep, probes))
    count += 0 if lines is None else 2 * len(lines.frequencies)  # a place and a power
    label = (options.noise or Spline()).label
    rows = noise.parameters(record.axis, record.unit)
    if (given := (options.noise or Spline()).addition(Errors)) and noise.floor is not None:
        rows = rows._replace(names=(*rows.names[:-1], given.prefixed(rows.names[-1])))
        count += noise.free_form
    return FittedNoise(label, count, rows)


def finish(record: Record, options: Options, fills: Fills, state: State) -> Estimate:
    """7. Regress once more, precisely, and widen the intervals for the spectrum's uncertainty."""
    noise, spectrum = state.noise.finished()
    fitted = _describe(record, options, noise, spectrum, state.survey, fills.probes)
    unmeasured: list[str] = []
    if noise.free_form:
        spectrum, unmeasured = widen(spectrum, state.survey, noise.band)
    red = keeps_rising(spectrum, noise.band.resolution)
    whole = noise.has_strong_lines() or (red and fills.has_slow_terms())
    noise = fills.follow(replace(state, noise=noise), whole=whole, final=True)

    kriging = fills.kriging
    budget, solved = kriging.budget(), kriging.covariance.converged
    mixture = plausible_errors(noise, budget, kriging.covariance.equivalent)
    if noise.free_form:
        peaked = allow_for_peaks(kriging, budget, state.survey, mixture)
    else:
        peaked = Peaked(kriging.cov, mixture, np.zeros(len(record.names), bool))
    unseen = unseen_drift(budget, state.survey, kriging.covariance.equivalent, noise.band.stretch)
    dof = np.minimum(peaked.mixture.degrees_of_freedom(), record.observed.sum() - len(record.names))
    return Estimate(
        method="reml",
        beta=kriging.beta,
        cov=peaked.cov,
        dof=dof,
        spectrum=noise.less_floor(spectrum),
        errors=None if state.errors is None else state.errors.bars.variances,
        converged=state.settled and solved,
        iterations=state.iteration,
        seed=options.seed,
        noise=fitted,
        undetermined=tuple(compress(record.names, budget.constant & red)),
        notes=(
            *notes.convergence(state.settled, solved, state.iteration),
            *doubts(record.names, spectrum, noise.band.resolution, budget, unseen),
            *unmeasured,
            *[_CRAMPED] * fills.cramped,
            *notes.on_a_peak(record.names, peaked.unresolved),
        ),
    )
