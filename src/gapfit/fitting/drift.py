"""Fitting noise that drifts: divide the record by its level, and the noise is stationary."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gapfit.arrays import Floats
from gapfit.covariance import Circulant, Reach, predictor_for
from gapfit.covariance.kalman import whiten
from gapfit.data.record import Record
from gapfit.fitting.estimate import Estimate, Options, Start
from gapfit.fitting.intervals import keeps_rising
from gapfit.fitting.weighting import Kriging, Weighting
from gapfit.noise.level import estimate_level
from gapfit.noise.model import FittedNoise

_ROUNDS = 2  # the second mends a level that a poor first spectrum has blurred
_ORDER, _EXCESS = 64, 0.01  # of the whitening filter: a little colour does a variance no harm
_WEIGHTS_TOLERANCE = 1e-5
_TOLERANCE = 1e-2  # of fills, whose products are right to its square
_SLOWEST = 64  # circles: how far below the record's band red noise is taken to go on


def fit_drifting(
    record: Record, options: Options, fit_steady: Callable[[Record, Options], Estimate]
) -> Estimate:
    assert options.noise is not None
    model, options = options.noise, replace(options, noise=options.noise.steady)
    steady, level, spent = record, np.ones(len(record.y)), 0.0
    estimate = fit_steady(record, options)
    for _ in range(_ROUNDS):
        spectrum = estimate.spectrum
        predictor = predictor_for(
            spectrum, record.observed, record.fs, estimate.bars, most=_ORDER, excess=_EXCESS
        )
        found = estimate_level(whiten(steady.y - steady.design @ estimate.beta, predictor))
        if found is None:
            break
        level, spent = level * found.rms, spent + found.parameters
        level /= np.sqrt(np.mean(level**2))
        steady = record.divided(level)
        estimate = fit_steady(steady, replace(options, start=Start(estimate.beta, spectrum)))
    if steady is not record:
        estimate = _with_slow_offset(steady, estimate)
    assert estimate.noise is not None
    rows = estimate.noise.parameters
    rows = rows._replace(names=tuple(map(model.prefixed, rows.names)))
    noise = FittedNoise(model.label, estimate.noise.effective + spent, rows)
    return replace(estimate, noise=noise, level=level)


def errors_if_only_the_floor_drifts(record: Record, estimate: Estimate) -> Floats:
    """The errors that the fit's weights would give, were the noise above its white floor steady."""
    assert estimate.level is not None
    steady = record.divided(estimate.level)
    covariance = Circulant(
        estimate.spectrum, record.observed, record.fs, Reach.WHOLE, errors=estimate.bars
    )
    weighting, circle = Weighting(steady.model, covariance, _WEIGHTS_TOLERANCE), covariance.circle
    responses = weighting.regression.responses(weighting.to_beta)
    weights = np.array([covariance.solver.precision_times(row) for row in responses])
    unscaled = weights / (estimate.level * np.mean(1 / estimate.level[record.observed]))
    white = np.full(len(record.y), circle.eigenvalues.min())
    if estimate.errors is not None:
        white += estimate.errors - estimate.errors.min()
    return np.sqrt(np.diag(covariance.spread(unscaled)) + (weights**2 - unscaled**2) @ white)


def _with_slow_offset(steady: Record, estimate: Estimate) -> Estimate:
    """Allow for the offset that red noise has from waves slower than the circle.

    In steady noise only the constant feels it. Times a level, it looks like any term of that shape,
    such as an annual wave where the level has seasons. It is one more column, with a prior.
    """
    n, spectrum = len(steady.y), estimate.spectrum.continued()
    if not (steady.names and keeps_rising(spectrum, steady.fs / steady.span)):
        return estimate
    covariance = Circulant(
        estimate.spectrum, steady.observed, steady.fs, Reach.WHOLE, errors=estimate.bars
    )
    f = np.geomspace(1 / _SLOWEST, 1 / 2, 12) * (steady.fs / (2 * n))
    # Steeper noise than flicker counts as flicker: its offset depends on when the noise began.
    power = np.minimum(spectrum(f) * f, spectrum(f[-1:]) * f[-1])
    variance = (power[1:] + power[:-1]) @ np.diff(np.log(f)) / 2 - covariance.circle.eigenvalues[
        0
    ] / (2 * n)
    if variance <= 0:
        return estimate
    kriging, solver = Kriging(steady, covariance, _TOLERANCE, _TOLERANCE / 10), covariance.solver
    solver.fill(offset := solver.lift(np.ones(n)), _TOLERANCE)
    along, columns = kriging.regression.coefficients(offset), kriging.regression.transforms
    information = solver.inner(offset, offset - along @ columns)
    score = solver.inner(offset, kriging.residuals)
    response, left = kriging.to_beta @ along, 1 / (1 / variance + information)
    return replace(
        estimate,
        beta=estimate.beta - response * (left * score),
        cov=estimate.cov + left * np.outer(response, response),
    )
